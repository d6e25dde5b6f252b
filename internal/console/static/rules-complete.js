// Offers keys, sections, named lists and known names while somebody types. Nothing is chosen until
// an arrow key chooses it, so Enter still starts a line, and Tab always leaves the editor.

import {element} from './rules-code.js';
import {inComment, inExpectations, keyAt, namedLists} from './rules-syntax.js';

// replacedBy returns the start of the text after the cursor that an offer takes the place of.
function replacedBy(offer, rest) {
	if (offer.startsWith('[')) return rest.match(offer.endsWith(']') ? /^([^\]]*\]|\S*)/ : /^[^\s\]]* ?/)[0];
	if (offer.endsWith('= ')) return rest.match(/^[^\s=]*(\s*=\s?)?/)[0];
	return rest.match(offer.endsWith('/') ? /^[^\s/\\]*\/?/ : /^\S*?(?=\\?(\s|$))/)[0];
}

export class Completion {
	#asking = new AbortController();
	#typed = '';
	#chosen = -1;
	#pushed = ''; // what stood after the cursor when a word was begun

	constructor(code, file) {
		Object.assign(this, {code, file, area: code.area, list: element('ul', 'offers')});
		Object.assign(this.list, {id: 'offers', role: 'listbox', ariaLabel: 'Completions', hidden: true, tabIndex: -1});
		this.area.parentNode.append(this.list);
		this.area.ariaAutoComplete = 'list';
		this.area.setAttribute('aria-controls', this.list.id);
		this.area.addEventListener('input', event => event.inputType === 'insertText' || this.#isOpen && event.inputType === 'deleteContentBackward' ? this.#ask(false) : this.#close());
		this.area.addEventListener('keydown', event => event.isComposing || this.#press(event));
		this.area.addEventListener('beforeinput', event => {
			if (event.inputType === 'insertText' && /^[\s=]?$/.test(this.area.value.charAt(this.area.selectionStart - 1))) this.#pushed = this.#restOfLine;
			if (event.inputType !== 'insertLineBreak' || this.#chosen < 0) return;
			event.preventDefault();
			this.#accept(this.list.children[this.#chosen].textContent);
		});
		for (const type of ['blur', 'pointerdown', 'wheel']) this.area.addEventListener(type, () => this.#close(), {passive: true});
		this.list.addEventListener('mousedown', event => event.preventDefault()); // the textarea keeps the focus
		this.list.addEventListener('click', event => event.target.role === 'option' && this.#accept(event.target.textContent));
	}

	get #isOpen() {
		return !this.list.hidden;
	}

	get #restOfLine() {
		const {lines, cursor: {index, column}} = this.code;
		return lines[index].slice(column);
	}

	#press(event) {
		const count = this.list.children.length;
		if (event.key === ' ' && event.ctrlKey) this.#ask(true);
		else if (this.#isOpen && event.key === 'ArrowDown') this.#choose((this.#chosen + 1) % count);
		else if (this.#isOpen && event.key === 'ArrowUp') this.#choose((Math.max(this.#chosen, 0) + count - 1) % count);
		else {
			if (/^(Escape|Arrow|Home|End|Page)/.test(event.key)) this.#close();
			return;
		}
		event.preventDefault();
	}

	async #ask(evenForNothing) {
		this.#asking.abort();
		this.#choose(-1);
		const {signal} = this.#asking = new AbortController();
		const {lines, cursor: {index, column}} = this.code, before = lines[index].slice(0, column);
		const key = keyAt(lines, index, column);
		const typed = key ? before.slice(before.search(/(?<=^|[\s=])[^\s=]*$/)) : before.trimStart();
		if (inComment(lines[index], column) || !typed && !evenForNothing) return this.#close();
		if (!typed.startsWith(this.#typed) && !this.#typed.startsWith(typed)) this.list.hidden = true; // the offers are for another word
		this.#typed = typed; // at once, since an earlier offer may be accepted before the answer comes
		let offers = [];
		if (key && typed.startsWith('$')) {
			offers = [...namedLists(lines).keys()].filter(name => name.includes(typed.slice(1).toLowerCase())).slice(0, 50);
		} else {
			const query = new URLSearchParams({file: this.file, key, typed, expecting: inExpectations(lines, index)});
			offers = await fetch(`/rules/completions?${query}`, {signal}).then(reply => reply.json()).catch(() => []);
		}
		if (signal.aborted) return;
		this.#show(offers.filter(offer => offer !== typed), this.code.placeOf(index, column - typed.length));
	}

	#show(offers, {left, top}) {
		const chosen = this.list.children[this.#chosen]?.textContent;
		this.list.replaceChildren(...offers.map((offer, i) => Object.assign(element('li', '', offer), {role: 'option', id: `offer-${i}`})));
		this.list.hidden = offers.length === 0;
		const {offsetWidth, offsetHeight} = this.list, below = top + this.code.lineHeight;
		this.list.style.left = `clamp(0px, ${left - 11}px, 100% - ${offsetWidth}px)`;
		this.list.style.top = `${below + offsetHeight > this.area.clientHeight ? top - offsetHeight : below}px`;
		this.#choose(offers.indexOf(chosen));
	}

	#choose(index) {
		this.#chosen = index;
		[...this.list.children].forEach((option, i) => option.ariaSelected = i === index);
		const option = this.list.children[index];
		option?.scrollIntoView({block: 'nearest'});
		if (option) this.area.setAttribute('aria-activedescendant', option.id);
		else this.area.removeAttribute('aria-activedescendant');
	}

	#accept(offer) {
		const end = this.area.selectionEnd, start = end - this.#typed.length, rest = this.#restOfLine;
		const isNewWord = !this.#typed || rest === this.#pushed; // so one that follows is not a part of it
		const gap = isNewWord && /^\S/.test(rest) && !offer.endsWith(' ') ? ' ' : '';
		this.area.setSelectionRange(start, end + (isNewWord ? 0 : replacedBy(offer, rest).length));
		document.execCommand('insertText', false, offer + gap); // unlike setRangeText, this can be undone
		this.area.setSelectionRange(start + offer.length, start + offer.length);
		if (!offer.endsWith('/')) this.#close();
	}

	#close() {
		this.#asking.abort();
		this.#choose(-1);
		this.list.hidden = true;
	}
}
