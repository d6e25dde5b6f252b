// Search as you type. A form with data-search asks for its own page, and takes #results from that.
// While #results has data-waiting, it is fetched again every other second.

const form = document.querySelector("form[data-search]");
let pending, timer;

async function refresh(url) {
	pending?.abort();
	clearTimeout(timer);
	const request = pending = new AbortController();
	const results = document.getElementById("results");
	results.ariaBusy = "true";
	try {
		const reply = await fetch(url, { signal: request.signal });
		const fresh = new DOMParser().parseFromString(await reply.text(), "text/html").getElementById("results");
		if (!fresh) {
			location.assign(url); // the session has ended, or the page has a problem to tell of
			return;
		}
		results.replaceWith(fresh);
		history.replaceState(null, "", url);
		announce(fresh);
		keepWaiting();
	} catch {
		if (!request.signal.aborted) {
			results.ariaBusy = null;
			results.replaceChildren(Object.assign(document.createElement("p"), {
				className: "notice bad", role: "alert", textContent: "The gateway did not answer. Load the page again.",
			}));
		}
	}
}

function announce(results) {
	const status = form?.querySelector("[role=status]");
	if (status) status.textContent = results.querySelector("[data-summary]")?.textContent ?? "";
}

function keepWaiting() {
	if (!document.querySelector("#results[data-waiting]")) return;
	if (form) search(2000); // so that the answer is to the choices that the form shows
	else timer = setTimeout(refresh, 2000, location.href);
}

function search(delay) {
	const query = new URLSearchParams([...new FormData(form)].filter(([, value]) => value !== ""));
	clearTimeout(timer);
	timer = setTimeout(refresh, delay, location.pathname + (query.size ? "?" + query : ""));
}

if (form) {
	form.querySelector("button").hidden = true;
	form.addEventListener("input", event => event.target.type === "search" && search(120));
	form.addEventListener("change", event => event.target.type !== "search" && search(0));
	form.addEventListener("submit", event => {
		event.preventDefault();
		search(0);
	});
	document.addEventListener("keydown", event => {
		if (event.key === "/" && !event.ctrlKey && !event.metaKey && !event.target.matches("input, select, textarea")) {
			event.preventDefault();
			form.querySelector("[type=search]").focus();
		}
	});
}
keepWaiting();
