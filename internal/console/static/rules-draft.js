// Keeps unsaved text in the tab, through a look at another page and through a session that ends.

const withoutFinalNewlines = text => text.replace(/\n+$/, '');

export function keepDraft(form) {
	const {text: area, base, file} = form.elements, key = `rules ${file.value}`;
	const offer = document.getElementById('earlier'), [resume, discard] = offer.querySelectorAll('button');
	const isUnsaved = () => 'unsaved' in form.dataset || area.value !== area.defaultValue;
	let leavingOnPurpose = false, kept = false;

	function keep() {
		for (const id of ['unsaved', 'discard']) document.getElementById(id).hidden = !isUnsaved();
		try {
			if (isUnsaved()) sessionStorage.setItem(key, JSON.stringify({text: area.value, base: base.value}));
			else sessionStorage.removeItem(key);
			kept = true;
		} catch {
			kept = false; // the text is too large, so the browser asks before it leaves the page
		}
	}

	let earlier = null;
	try {
		earlier = JSON.parse(sessionStorage.getItem(key));
	} catch {
		// A browser that allows no storage has kept nothing.
	}
	offer.hidden = !('opened' in form.dataset) || !earlier || withoutFinalNewlines(earlier.text) === withoutFinalNewlines(area.value);
	if (offer.hidden) keep();

	resume.addEventListener('click', () => {
		area.value = earlier.text;
		base.value = earlier.base;
	});
	discard.addEventListener('click', () => {
		offer.hidden = true;
		keep();
		area.focus();
	});
	area.addEventListener('input', keep);
	document.getElementById('discard').addEventListener('click', () => {
		leavingOnPurpose = true;
		sessionStorage.removeItem(key);
	});
	document.addEventListener('submit', event => leavingOnPurpose = kept || event.target === form);
	document.addEventListener('click', event => leavingOnPurpose ||= kept && !!event.target.closest('a[href^="/"]:not([target])'));
	addEventListener('pageshow', () => leavingOnPurpose = false);
	addEventListener('beforeunload', event => area.value !== area.defaultValue && !leavingOnPurpose && event.preventDefault());
}
