// Brings the rule editor to life: the panels beside the text follow what is typed.

import {Code, element} from './rules-code.js';
import {Completion} from './rules-complete.js';
import {keepDraft, leaveReviewBehind, resumeDraft} from './rules-draft.js';
import {keyAt, patternsOf, tokens} from './rules-syntax.js';

const tooLarge = '<header><h2>The text is too large</h2><span class="badge bad">not checked</span></header>';

// answerOf has no html if the gateway has given no answer to the question.
async function answerOf(reply) {
	if (reply.status === 413) return {html: tooLarge};
	return reply.ok ? {html: await reply.text()} : {status: reply.status};
}

function showWhyUnanswered({html, status}) {
	const notice = document.getElementById('unanswered');
	if (!notice) return;
	const cause = notice.querySelector(`[data-status="${status}"]`) ?? notice.querySelector('[data-status=other]');
	for (const each of notice.children) each.hidden = each !== cause;
	notice.hidden = html !== undefined;
}

// A Panel shows the server's answer to the latest question, and never that to an earlier one.
class Panel {
	#asking = new AbortController();

	constructor(id, pause, shown = () => {}) {
		Object.assign(this, {root: document.getElementById(id), pause, shown});
	}

	cancel() {
		this.#asking.abort();
		this.root.ariaBusy = false;
	}

	// ask waits for a pause in the typing, and then calls request for the arguments of fetch.
	async ask(request, pause = this.pause) {
		this.#asking.abort();
		const {signal} = this.#asking = new AbortController();
		this.root.ariaBusy = true;
		await new Promise(resolve => setTimeout(resolve, pause));
		if (signal.aborted) return;
		const [url, options] = request();
		const answer = await fetch(url, {...options, signal, redirect: 'error'}).then(answerOf).catch(() => ({}));
		if (signal.aborted) return;
		showWhyUnanswered(answer);
		if (answer.html === undefined) return; // the panel stays dimmed
		this.root.innerHTML = answer.html;
		this.root.ariaBusy = false;
		this.shown();
	}
}

// leadToLine makes a label a button that puts the cursor on a line.
function leadToLine(code, label, line) {
	const button = element('button', 'small', label.textContent);
	button.addEventListener('click', () => code.goTo(line));
	label.replaceChildren(button);
}

// showFindings marks the lines of faults and warnings, and lets each item lead to its line.
function showFindings(code) {
	const marks = new Map();
	for (const item of document.querySelectorAll('#check [data-line]:not([data-line="0"])')) {
		const line = Number(item.dataset.line), label = item.querySelector('b');
		if (!marks.has(line)) marks.set(line, {kind: item.className, message: item.querySelector('bdi').textContent});
		leadToLine(code, label, line);
	}
	code.mark(marks);
}

function followCursor(code, file) {
	const longestQuestion = 3000; // so that the address stays within what a server takes
	const panel = new Panel('matches', 120), hint = [...panel.root.children];
	let asked = '';
	panel.root.hidden = false;
	function update() {
		const {lines, cursor: {index, column}} = code;
		const token = tokens(lines, index).find(({kind, start, text}) =>
			['pattern', 'java', 'list'].includes(kind) && start <= column && column <= start + text.length);
		const key = keyAt(lines, index, column), word = token && (key ? token.text : '$' + token.text);
		const patterns = word ? patternsOf(lines, word).join(' ') : '';
		const question = `${key} ${word} ${patterns}`;
		if (question === asked) return;
		asked = question;
		if (patterns && patterns.length <= longestQuestion) {
			panel.ask(() => [`/rules/matches?${new URLSearchParams({file, key, word, patterns})}`]);
			return;
		}
		panel.cancel();
		panel.root.replaceChildren(...hint);
	}
	document.addEventListener('selectionchange', () => document.activeElement === code.area && update());
	code.area.addEventListener('input', update);
}

function followText(code, form) {
	const posting = url => () => [url, {method: 'POST', body: new URLSearchParams(new FormData(form))}];
	const summary = Object.assign(element('p', 'visually-hidden'), {role: 'status'});
	const check = new Panel('check', 200, () => {
		showFindings(code);
		const counts = check.root.querySelector('header > span').textContent.trim();
		if (summary.textContent !== counts) summary.textContent = counts;
	});
	const effects = new Panel('effects', 400, () => {
		for (const label of effects.root.querySelectorAll('[data-line]')) leadToLine(code, label, Number(label.dataset.line));
		if (effects.root.querySelector('[data-loading]')) effects.ask(posting('/rules/effects'), 1500);
	});
	function update() {
		check.ask(posting('/rules/check'));
		effects.ask(posting('/rules/effects'));
	}
	form.append(summary);
	code.area.addEventListener('input', update);
	if (code.area.value !== code.area.defaultValue) update(); // an earlier text has been brought back
	else effects.shown();
}

const root = document.querySelector('.code'), form = document.getElementById('editor');
const proposal = document.getElementById('proposal');
if (proposal?.elements.text) leaveReviewBehind(proposal);
if (form && !form.elements.text.readOnly) resumeDraft(form, root);
const code = root && new Code(root);
if (form) {
	const file = form.elements.file.value;
	showFindings(code);
	followCursor(code, file);
	if (!code.area.readOnly) {
		followText(code, form);
		keepDraft(form);
		new Completion(code, file);
		code.area.addEventListener('input', () => document.getElementById('saved')?.remove());
		document.getElementById('shortcuts').hidden = false;
		document.addEventListener('keydown', event => {
			if (event.key !== 's' || !(event.ctrlKey || event.metaKey) || event.altKey) return;
			event.preventDefault();
			form.requestSubmit();
		});
	}
}
