// Lays colours, line numbers and faults on a textarea. The textarea does all the editing, and
// only the lines in view are drawn, so a long file is as quick as a short one.

import {tokens} from './rules-syntax.js';

const longestColouredLine = 5000;

export function element(tag, className, ...content) {
	const made = document.createElement(tag);
	made.className = className;
	made.append(...content);
	return made;
}

export class Code {
	#marks = new Map();
	#drawing = false;

	constructor(root) {
		this.root = root;
		this.area = root.querySelector('textarea');
		this.gutter = root.querySelector('.gutter > div');
		this.colours = root.querySelector('.colours > div');
		this.lineHeight = parseFloat(getComputedStyle(root).lineHeight);
		this.#read();
		root.classList.add('coloured');
		this.area.addEventListener('input', () => this.#read());
		this.area.addEventListener('scroll', () => this.#draw());
		document.addEventListener('selectionchange', () => this.#drawSoon());
		new ResizeObserver(() => this.#draw()).observe(this.area);
		if (root.dataset.line > 0) this.goTo(Number(root.dataset.line));
	}

	// cursor has the index of its line, and its column there.
	get cursor() {
		let index = 0, column = this.area.selectionDirection === 'backward' ? this.area.selectionStart : this.area.selectionEnd;
		while (index < this.lines.length - 1 && column > this.lines[index].length) column -= this.lines[index++].length + 1;
		return {index, column};
	}

	goTo(number) {
		const index = Math.min(number, this.lines.length) - 1;
		const start = this.lines.slice(0, index).reduce((sum, line) => sum + line.length + 1, 0);
		this.area.setSelectionRange(start, start);
		this.area.focus({preventScroll: true});
		this.area.scrollTo(0, index * this.lineHeight - this.area.clientHeight / 3);
		this.#drawSoon();
	}

	// mark takes {kind, message} by line numbers.
	mark(marks) {
		this.#marks = marks;
		this.#drawSoon();
	}

	// placeOf returns how far from the top left corner of the sheet a column starts.
	placeOf(index, column) {
		const ruler = element('span', '', this.lines[index].slice(0, column));
		this.colours.append(element('div', '', ruler));
		const left = ruler.getBoundingClientRect().right - this.area.getBoundingClientRect().left;
		ruler.parentNode.remove();
		return {left, top: parseFloat(getComputedStyle(this.area).paddingTop) + index * this.lineHeight - this.area.scrollTop};
	}

	#read() {
		const before = this.lines;
		this.lines = this.area.value.split('\n');
		if (before && before.length !== this.lines.length) this.#marks = new Map(); // they would stand at other lines
		this.#drawSoon();
	}

	#drawSoon() {
		if (this.#drawing) return;
		this.#drawing = true;
		requestAnimationFrame(() => {
			this.#drawing = false;
			this.#draw();
		});
	}

	#draw() {
		const {scrollTop, scrollLeft, clientWidth, clientHeight} = this.area;
		const first = Math.max(0, Math.floor(scrollTop / this.lineHeight) - 1);
		const end = Math.min(this.lines.length, first + Math.ceil(clientHeight / this.lineHeight) + 3);
		const current = this.cursor.index, numbers = [], rows = [];
		for (let index = first; index < end; index++) {
			const mark = this.#marks.get(index + 1);
			const state = `${mark?.kind ?? ''} ${index === current && document.activeElement === this.area ? 'current' : ''}`;
			numbers.push(element('div', state, index + 1));
			rows.push(element('div', state, ...this.#coloured(index), mark ? element('span', 'message', mark.message) : ''));
		}
		this.gutter.replaceChildren(...numbers);
		this.colours.replaceChildren(...rows);
		const top = first * this.lineHeight - scrollTop;
		Object.assign(this.gutter.style, {translate: `0 ${top}px`, minWidth: `calc(${String(this.lines.length).length}ch + 20px)`});
		Object.assign(this.colours.style, {translate: `${-scrollLeft}px ${top}px`, minWidth: `${clientWidth + scrollLeft}px`});
		Object.assign(this.colours.parentNode.style, {width: `${clientWidth}px`, height: `${clientHeight}px`}); // clear of the scroll bars
	}

	#coloured(index) {
		const line = this.lines[index], pieces = [];
		let end = 0;
		for (const {kind, start, text} of line.length > longestColouredLine ? [] : tokens(this.lines, index)) {
			const parts = kind === 'pattern' ? text.split(/(\*)/).map(part => part === '*' ? element('span', 'star', part) : part) : [text];
			pieces.push(line.slice(end, start), element('span', kind, ...parts));
			end = start + text.length;
		}
		return [...pieces, line.slice(end)];
	}
}
