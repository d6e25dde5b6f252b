// Keeps unsaved text in the tab, through a look at another page and through a session that ends.

const withoutFinalNewlines = text => text.replace(/\n+$/, '');

// Somebody else may sign in to the same tab, so each viewer has drafts of their own.
const keyOf = form => JSON.stringify(['rules', form.dataset.viewer, form.elements.file.value]);

function read(form) {
	try {
		return JSON.parse(sessionStorage.getItem(keyOf(form)));
	} catch {
		return null; // a browser that allows no storage has kept nothing
	}
}

// write returns false if the tab has no room for the text.
function write(form, isUnsaved) {
	const {text, base} = form.elements;
	try {
		sessionStorage.removeItem(keyOf(form));
		if (isUnsaved) sessionStorage.setItem(keyOf(form), JSON.stringify({text: text.value, base: base.value}));
		return true;
	} catch {
		return false;
	}
}

// returnByLink has Back and Reload open the editor, in place of sending an old form again.
function returnByLink(form) {
	history.replaceState(null, '', `/rules?${new URLSearchParams({file: form.elements.file.value})}`);
}

// resumeDraft puts the text that the tab has kept in the place of the file's. A line that a link
// leads to may have moved in it.
export function resumeDraft(form, root) {
	const {text: area, base} = form.elements, earlier = read(form);
	if (!('opened' in form.dataset) || !earlier || withoutFinalNewlines(earlier.text) === withoutFinalNewlines(area.value)) return;
	const index = root.dataset.line - 1, wanted = area.value.split('\n')[index];
	const places = earlier.text.split('\n').flatMap((line, i) => line === wanted ? [i] : []);
	if (places.length > 0) root.dataset.line = places.sort((a, b) => Math.abs(a - index) - Math.abs(b - index))[0] + 1;
	area.value = earlier.text;
	base.value = earlier.base;
	document.getElementById('earlier').hidden = false;
	const hideAgain = document.getElementById('hide-again');
	if (!hideAgain) return;
	document.getElementById('hiding').hidden = true; // it tells of the file's text
	queueMicrotask(() => form.requestSubmit(hideAgain)); // once keepDraft listens
}

export function keepDraft(form) {
	const area = form.elements.text;
	const isUnsaved = () => 'unsaved' in form.dataset || area.value !== area.defaultValue;
	let leavingOnPurpose = false, kept = false;

	function keep() {
		for (const id of ['unsaved', 'discard']) document.getElementById(id).hidden = !isUnsaved();
		kept = write(form, isUnsaved());
		area.autocomplete = kept ? 'off' : 'on'; // on Back, the browser must not bring an older text of its own
	}

	keep();
	if (kept && ('unsaved' in form.dataset || !('opened' in form.dataset))) returnByLink(form);
	area.addEventListener('input', keep);
	document.getElementById('discard').addEventListener('click', event => {
		if (!confirm('Discard all the changes that you have not saved?')) return event.preventDefault();
		leavingOnPurpose = true;
		write(form, false);
	});
	document.addEventListener('submit', event => leavingOnPurpose = kept || event.target === form && event.submitter?.id !== 'download');
	document.addEventListener('click', event => leavingOnPurpose ||= kept && !!event.target.closest('a[href^="/"]:not([target])'));
	addEventListener('pageshow', event => {
		if (!event.persisted) return;
		leavingOnPurpose = kept;
		if (kept) location.reload(); // the tab may have a newer text than this page
	});
	addEventListener('beforeunload', event => isUnsaved() && !leavingOnPurpose && (area.value !== area.defaultValue || !kept) && event.preventDefault());
}

// leaveReviewBehind has Back lead to the editor, and not to the review of a text that may be an old one.
export function leaveReviewBehind(form) {
	if (!read(form)) return;
	returnByLink(form);
	addEventListener('pageshow', event => event.persisted && location.reload());
}
