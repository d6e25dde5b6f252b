// Moves a link's secret from the address bar into the form, which only a press of its button sends.
const field = document.querySelector('input[name=link]');

function takeSecret() {
	if (location.hash.length > 1) {
		field.value = location.hash;
		field.closest('label').hidden = true;
		history.replaceState(null, '', location.pathname);
		// A browser ignores autofocus at an address that has a fragment.
		document.querySelector('button.primary').focus();
	}
}

takeSecret();
addEventListener('hashchange', takeSecret);
