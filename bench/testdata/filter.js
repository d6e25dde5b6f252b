// The benchmark's rule, as an admin would write it for nginx.
let text = '';

function headers(r) {
  delete r.headersOut['Content-Length'];
}

function body(r, chunk, flags) {
  text += chunk;
  if (!flags.last) return;
  const page = JSON.parse(text);
  page.panes.filter.records.forEach((record) => {
    Object.keys(record.data).forEach((name) => {
      if (name.endsWith('0')) delete record.data[name];
    });
  });
  r.sendBuffer(JSON.stringify(page), flags);
}

export default { headers, body };
