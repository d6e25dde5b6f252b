// Reads a rule file's lines far enough to colour them and to tell what the cursor is on.
// What is a fault is left to the server.

const isComment = line => /^\s*[#;]/.test(line);
const isHeader = line => /^\s*\[/.test(line);

function commentStart(line) {
	if (isComment(line)) return 0;
	const found = /\s#|^[^=]*=#/.exec(line);
	return found ? found.index + found[0].length - 1 : line.length;
}

// previousInList returns the index of the line whose backslash leads to this one, or -1.
function previousInList(lines, index) {
	do index--; while (index >= 0 && isComment(lines[index]));
	return index >= 0 && lines[index].slice(0, commentStart(lines[index])).trimEnd().endsWith('\\') ? index : -1;
}

// tokens returns the pieces of a line, as {kind, start, text}. White space is in none of them.
export function tokens(lines, index) {
	const line = lines[index], found = [];
	const add = (kind, start, end) => start < end && found.push({kind, start, text: line.slice(start, end)});
	const comment = commentStart(line), code = line.slice(0, comment).trimEnd();
	const indent = code.length - code.trimStart().length;
	let start = 0, end = code.length;
	if (code && previousInList(lines, index) < 0) {
		const equals = isHeader(line) ? -1 : code.indexOf('=');
		const name = equals < 0 ? code : code.slice(0, equals).trimEnd();
		add(isHeader(line) ? 'header' : equals < 0 || name.includes('.') ? 'key' : 'list', indent, name.length);
		if (equals >= 0) add('sign', equals, equals + 1);
		start = equals < 0 ? end : equals + 1;
	}
	if (start < end && code.endsWith('\\')) end--;
	for (const word of code.slice(start, end).matchAll(/\S+/g)) {
		add({$: 'list', '/': 'java'}[word[0][0]] ?? 'pattern', start + word.index, start + word.index + word[0].length);
	}
	add('sign', end, code.length);
	add('comment', comment, line.length);
	return found;
}

// keyAt returns the key whose words a place in a line is among, or "".
export function keyAt(lines, index, column) {
	let first = index;
	for (let previous; (previous = previousInList(lines, first)) >= 0;) first = previous;
	const equals = isHeader(lines[first]) ? -1 : lines[first].indexOf('=');
	return equals >= 0 && (first < index || column > equals) ? lines[first].slice(0, equals).trim() : '';
}

export function inComment(line, column) {
	return column > commentStart(line);
}

export function inExpectations(lines, index) {
	return /^\s*\[\s*expect/i.test(lines.slice(0, index + 1).findLast(isHeader) ?? '');
}

// namedLists returns the words of each named list, by its name in lower case with its $.
export function namedLists(lines) {
	const lists = new Map();
	let words = null;
	lines.forEach((line, index) => {
		if (isComment(line)) return;
		const continued = previousInList(lines, index) >= 0;
		if (continued && !words) return;
		const found = tokens(lines, index);
		if (!continued) {
			words = found[0]?.kind === 'list' ? [] : null;
			if (words) lists.set('$' + found.shift().text.toLowerCase(), words);
		}
		words?.push(...found.filter(token => token.kind !== 'sign' && token.kind !== 'comment').map(token => token.text));
	});
	return lists;
}

// patternsOf returns those that a word stands for: itself, or all that a named list holds.
export function patternsOf(lines, word) {
	if (!word.startsWith('$')) return [word];
	const lists = namedLists(lines), words = new Set([word]);
	for (const each of words) lists.get(each.toLowerCase())?.forEach(inner => words.add(inner));
	return [...words].filter(each => !each.startsWith('$'));
}
