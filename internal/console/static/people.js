// Small helps for the forms under People and keys.

// A second click would replace the reply that shows a new key.
for (const form of document.querySelectorAll("form[method=post]")) {
	let sentAt = -Infinity;
	form.addEventListener("submit", event => {
		if (event.timeStamp - sentAt < 5000) event.preventDefault();
		else sentAt = event.timeStamp;
	});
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
