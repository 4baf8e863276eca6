// Ties the controls to a room. What users wrote reaches the page only through `textContent`.
import { watchStats } from './plot.js';
import { Room } from './room.js';

const MAX_ROWS = 1000;
const STATUS = { connecting: 'Connecting', live: 'Live', cut: 'Disconnected' };
const RESET = 'Reset: the server restarted or trimmed its log, so the history was reloaded.';

const byId = (id) => document.getElementById(id);
const list = byId('messages');
const clock = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium', hourCycle: 'h23' });
const roomNames = new Set(['lobby', 'ideas', 'random']);
let room;
let cut = false;
let wasReset = false;
let generated = 0;

function element(tag, className, textContent = '') {
  return Object.assign(document.createElement(tag), { className, textContent });
}

function row({ name, text, time }, caughtUp = false) {
  const item = element('div', 'message');
  item.classList.toggle('caught-up', caughtUp);
  item.append(
    name === null ? element('span', 'name generated', 'generated') : element('bdi', 'name', name),
    element('bdi', 'text', text),
    element('span', 'mark', caughtUp ? 'caught up' : ''),
    element('time', 'time', clock.format(time)),
  );
  return item;
}

/** Scrolls to the new rows, unless the reader has scrolled away from the end. */
function append(...rows) {
  const following = list.scrollHeight - list.scrollTop - list.clientHeight < 40;
  list.append(...rows);
  while (list.childElementCount > MAX_ROWS) list.firstElementChild.remove();
  if (following) list.scrollTop = list.scrollHeight;
}

const view = {
  status(state) {
    document.body.dataset.state = state;
    byId('status').textContent = STATUS[state];
  },
  history(messages) {
    list.replaceChildren();
    append(...messages.map((message) => row(message)));
    if (wasReset) append(element('p', 'notice', RESET));
    wasReset = false;
  },
  message: (message, caughtUp) => append(row(message, caughtUp)),
  position: (id) => (byId('position').textContent = id),
  reset: () => (wasReset = true),
};

function setCut(value) {
  if (value !== cut) watchStats(!value);
  cut = value;
  byId('cut').textContent = cut ? 'Reconnect' : 'Cut connection';
  if (!cut) return room.connect();
  room.disconnect();
  view.status('cut');
}

function addressOf(name) {
  return `#${new URLSearchParams({ room: name })}`;
}

/** Links are added and never replaced, so that the one in use keeps the keyboard's focus. */
function showRooms() {
  const links = byId('rooms').children;
  for (const [index, name] of [...roomNames].entries()) {
    const link = links[index] ?? byId('rooms').appendChild(element('a', '', name));
    link.href = addressOf(name);
    link.ariaCurrent = name === room.name ? 'page' : null;
  }
}

function enterRoom() {
  const wanted = new URLSearchParams(location.hash.slice(1)).get('room') ?? '';
  const valid = wanted.trim() !== '' && wanted.length <= byId('room').maxLength;
  byId('problem').textContent =
    valid || wanted === '' ? '' : 'A room name must be 1 to 40 characters, and not blank.';
  room?.disconnect();
  room = new Room(valid ? wanted : 'lobby', view);
  roomNames.add(room.name);
  showRooms();
  list.replaceChildren();
  wasReset = false;
  setCut(false);
}

/** Says whether the server took it, and shows why not. */
async function send(message) {
  try {
    await room.send(message);
    byId('problem').textContent = '';
    return true;
  } catch (error) {
    byId('problem').textContent = `${error.message}.`;
    return false;
  }
}

/** The messages are numbered, so that a loss or a repeat would show. */
async function generate() {
  if (byId('generate').checked) {
    if (await send({ generated: true, text: `Test message ${generated + 1}` })) generated++;
  }
  setTimeout(() => void generate(), 150 + Math.random() * 900);
}

byId('compose').addEventListener('submit', (event) => {
  event.preventDefault();
  const input = byId('text');
  const text = input.value;
  input.value = '';
  void send({ name: byId('name').value, text }).then((sent) => {
    if (sent) list.scrollTop = list.scrollHeight;
    else input.value = `${text} ${input.value}`.trim();
  });
});
byId('join').addEventListener('submit', (event) => {
  event.preventDefault();
  location.hash = addressOf(byId('room').value);
  byId('room').value = '';
  byId('text').focus();
});
byId('cut').addEventListener('click', () => setCut(!cut));
addEventListener('hashchange', enterRoom);
// A browser opens only six HTTP/1.1 connections to a server, so a hidden tab gives one back.
document.addEventListener('visibilitychange', () => watchStats(!cut && !document.hidden));

byId('name').value = `guest ${Math.floor(100 + Math.random() * 900)}`;
enterRoom();
watchStats(!document.hidden);
void generate();
