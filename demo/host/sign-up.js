import { byId, say } from './elements.js';
import { explain, TIMEOUT_MS } from './explain.js';
import { embedUrl, twoLines } from './scripts.js';

const { broker } = document.body.dataset;
const form = document.querySelector('form');
const fieldset = form.querySelector('fieldset');

/** This tab's customer outlasts a reload. It is the form's values, and the `clientId`. */
const savedCustomer = () => JSON.parse(sessionStorage.getItem('customer'));

function setCustomer(customer) {
  sessionStorage.setItem('customer', JSON.stringify(customer));
  // The form stays locked while it has a customer, so that a second click adds no second one.
  fieldset.disabled = !!customer;
  byId('added').hidden = !customer;
  byId('lines').textContent = customer ? twoLines(embedUrl(broker, customer.clientId)) : '';
  byId('note').textContent = '';
  if (!customer) return;
  form.elements.name.value = customer.name;
  form.elements.site.value = customer.site;
  form.elements.mayWrite.checked = !!customer.mayWrite;
  byId('added').scrollIntoView({ block: 'nearest' });
}

function showFailure(failure) {
  say({ failure });
  byId('failure').scrollIntoView({ block: 'nearest' });
}

async function send(method, path, body) {
  const response = await fetch(path, {
    method,
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  if (response.status >= 500)
    throw new Error(`The server answered with status ${response.status}.`);
  return response;
}

async function add() {
  const values = Object.fromEntries(new FormData(form));
  fieldset.disabled = true;
  say({ progress: 'Adding the customer…' });
  try {
    const { clientId, field, error } = await (await send('POST', '/customers', values)).json();
    if (clientId) {
      say({});
      setCustomer({ ...values, clientId });
      byId('copy').focus();
    } else {
      fieldset.disabled = false;
      form.elements[field].focus();
      showFailure(error);
    }
  } catch (error) {
    fieldset.disabled = false;
    showFailure(`The customer was not added. ${explain(error)}`);
  }
}

async function remove() {
  byId('note').textContent = 'Removing the customer…';
  try {
    await send('DELETE', `/customers/${savedCustomer().clientId}`);
    setCustomer(null);
    say({
      progress: 'The customer is removed. Its site gets no more tokens five seconds from now.',
    });
  } catch (error) {
    byId('note').textContent = `The customer was not removed. ${explain(error)}`;
  }
}

async function copy() {
  try {
    await navigator.clipboard.writeText(byId('lines').textContent);
    byId('note').textContent = 'Copied.';
  } catch {
    getSelection().selectAllChildren(byId('lines'));
    byId('note').textContent =
      'The browser did not let the page copy. The lines are selected for you.';
  }
}

/** The demo forgets its customers when it stops, and their lines then work no more. */
async function restore(customer) {
  setCustomer(customer);
  try {
    const { status } = await send('GET', `/customers/${customer.clientId}`);
    if (status !== 404) return;
    setCustomer(null);
    showFailure('The server no longer has this customer. Add it again.');
  } catch (error) {
    byId('note').textContent = `The customer could not be checked. ${explain(error)}`;
  }
}

form.onsubmit = (event) => {
  event.preventDefault();
  add();
};
form.oninput = () => say({});
byId('copy').onclick = copy;
// The page scrolls after the first click of a double click on Add, so the second may land here.
byId('remove').onclick = ({ detail: clickCount }) => clickCount < 2 && remove();
if (savedCustomer()) restore(savedCustomer());
