// Sends a real WS-Trust request. All that comes back is shown through textContent, never as markup.
const form = document.getElementById('demo');
const [outcome, panes, claims] = ['outcome', 'panes', 'claims'].map((id) => document.getElementById(id));

const parse = (text) => new DOMParser().parseFromString(text, 'application/xml');
const all = (root, name) => [...root.getElementsByTagNameNS('*', name)];

function withText(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

/** Indented for reading, with long base64 cut short. */
function outline(node, indent = '') {
  const start = `${indent}<${[node.tagName, ...[...node.attributes].map(({ name, value }) => `${name}="${value}"`)].join(' ')}>`;
  const inner = [...node.children].map((each) => outline(each, `${indent}  `));
  if (inner.length > 0) return [start, ...inner, `${indent}</${node.tagName}>`].join('\n');
  return `${start}${node.textContent.replace(/^([\w+/]{24})[\w+/=]{100,}$/, '$1…')}</${node.tagName}>`;
}

function showClaims(reply) {
  const facts = [
    ['Subject', all(reply, 'NameID').concat(all(reply, 'NameIdentifier')).slice(0, 1)],
    ['Audience', all(reply, 'Audience')],
    ['Expires', all(reply, 'Lifetime').flatMap((lifetime) => all(lifetime, 'Expires'))],
    ...all(reply, 'Attribute').map((each) => [
      each.getAttribute('Name') ?? each.getAttribute('AttributeName'),
      all(each, 'AttributeValue'),
    ]),
  ];
  claims.replaceChildren(
    ...facts
      .filter(([, values]) => values.length > 0)
      .flatMap(([name, values]) => [
        withText('dt', name),
        ...values.map((value) => withText('dd', value.textContent)),
      ]),
  );
}

function report(text, isGood) {
  Object.assign(outcome, { textContent: text, className: isGood ? 'good' : 'bad' });
}

async function requestToken() {
  const request = parse(form.dataset.request);
  const set = (name, text) => (all(request, name)[0].textContent = text);
  set('Username', form.elements.user.value);
  set('Address', form.elements.realm.value);
  set('Password', form.elements.password.value);
  const body = new XMLSerializer().serializeToString(request);
  set('Password', '••••••••');

  const response = await fetch(form.dataset.endpoint, {
    method: 'POST',
    body,
    headers: { 'content-type': 'application/soap+xml; charset=utf-8' },
  });
  const reply = parse(await response.text());
  document.getElementById('request').textContent = outline(request.documentElement);
  document.getElementById('reply').textContent = outline(reply.documentElement);
  showClaims(reply);
  panes.hidden = false;
  report(response.ok ? 'A token was issued.' : all(reply, 'Text')[0].textContent, response.ok);
}

form.addEventListener('submit', (event) => {
  event.preventDefault();
  requestToken().catch(() => report('The server did not answer.', false));
});
