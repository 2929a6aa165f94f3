import { byId, element } from './dom.js';

const MAX_HISTORY = 200;

export function setUpSocketTester(): void {
  const connect = byId<HTMLButtonElement>('socket-connect');
  const send = byId<HTMLButtonElement>('socket-send');
  const template = byId<HTMLSelectElement>('socket-template');
  const message = byId<HTMLTextAreaElement>('socket-message');
  let socket: WebSocket | undefined;
  let sentAt: number | undefined;

  const open = (): WebSocket => {
    const url = new URL(byId<HTMLInputElement>('socket-url').value, location.href);
    url.protocol = url.protocol.replace('http', 'ws');
    const opened = new WebSocket(url);
    connect.textContent = 'Disconnect';
    opened.addEventListener('open', () => {
      send.disabled = false;
      addToHistory('connected', url.href);
    });
    opened.addEventListener('message', ({ data }: MessageEvent<string | Blob>) => {
      const delay =
        sentAt === undefined ? '' : ` after ${Math.round(performance.now() - sentAt)} ms`;
      sentAt = undefined;
      addToHistory(`received${delay}`, typeof data === 'string' ? data : `${data.size} bytes`);
    });
    opened.addEventListener('close', ({ code, reason }) => {
      socket = undefined;
      send.disabled = true;
      connect.textContent = 'Connect';
      addToHistory('closed', `${code} ${reason}`);
    });
    return opened;
  };

  message.value = template.value;
  template.addEventListener('change', () => (message.value = template.value));
  connect.addEventListener('click', () => {
    try {
      if (socket) socket.close();
      else socket = open();
    } catch (error) {
      addToHistory('failed', String(error));
    }
  });
  send.addEventListener('click', () => {
    sentAt = performance.now();
    socket?.send(message.value);
    addToHistory('sent', message.value);
  });
}

/** The newest entry is first. */
function addToHistory(event: string, text: string): void {
  const history = byId('socket-history');
  const time = element('time', new Date().toLocaleTimeString());
  history.prepend(element('li', time, ' ', element('b', event), element('pre', text)));
  history.children[MAX_HISTORY]?.remove();
}
