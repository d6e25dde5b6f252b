// Small helps for the forms under People and keys.

// A second click would replace the reply that shows a new key.
for (const form of document.querySelectorAll("form[method=post]")) {
	let sentAt = -Infinity;
	form.addEventListener("submit", event => {
		if (event.timeStamp - sentAt < 5000) event.preventDefault();
		else sentAt = event.timeStamp;
	});
}

// A form that is sent after the session has ended leads to the sign-in page. What was typed, but for
// passwords, waits in the tab until the form is opened again. Any other of these pages forgets it.
const action = document.getElementById("action");
const typed = JSON.parse(sessionStorage.getItem("people-form"));
sessionStorage.removeItem("people-form");
if (action) {
	const inputs = [...action.querySelectorAll("input:not([type=password], [type=hidden], [type=file]), select")];
	const id = input => input.type === "checkbox" ? `${input.name}=${input.value}` : input.name;
	const state = input => input.type === "checkbox" ? "checked" : "value";
	const subject = location.pathname + (action.querySelector("[type=hidden][name=name]")?.value ?? "");
	for (const input of inputs) {
		if (typed?.subject === subject && id(input) in typed.inputs) input[state(input)] = typed.inputs[id(input)];
	}
	action.addEventListener("submit", () => sessionStorage.setItem("people-form", JSON.stringify({
		subject, inputs: Object.fromEntries(inputs.map(input => [id(input), input[state(input)]])),
	})));
}

// A reload of the reply to a form leads on, and does not send the form again.
const outcome = document.querySelector("[data-back]");
if (outcome) history.replaceState(null, "", outcome.dataset.back);

const copy = document.getElementById("copy");
if (copy && navigator.clipboard) {
	const secret = document.querySelector(".secret");
	copy.hidden = false;
	copy.addEventListener("click", () => navigator.clipboard.writeText(secret.textContent).then(
		() => { copy.textContent = "Copied"; },
		() => getSelection().selectAllChildren(secret),
	));
}
