// The page's two ways to the server: the events, and requests.

/** The version of the events that this page reads. */
const format = 1;
/** A status older than this, in ms, says nothing of the transmitter. */
const staleAfter = 2000;
const redialAfter = 6000;
const retryEvery = 500;
/** How fast two computers' clocks may part. */
const clockDrift = 1e-3;

export class Connection {
  /** @type {Live} */
  live = {};
  /** @type {WebSocket | undefined} */
  #socket;
  #job = -1;
  #dialled = 0;
  /** When the newest status was made, by this page's clock. */
  #made = -Infinity;
  #open = false;

  /**
   * @param {(changed?: keyof Live) => void} onEvent is given no type when all has changed
   * @param {() => void} onOpen
   */
  constructor(onEvent, onOpen) {
    this.onEvent = onEvent;
    this.onOpen = onOpen;
    this.#dial();
    setInterval(() => {
      const hung = this.age > redialAfter && Date.now() - this.#dialled > redialAfter;
      if (hung || this.#socket?.readyState === WebSocket.CLOSED) this.#dial();
    }, retryEvery);
  }

  /** The age of the newest status, in ms. */
  get age() {
    return Date.now() - this.#made;
  }

  get fresh() {
    return this.#open && Math.abs(this.age) < staleAfter;
  }

  #dial() {
    if (this.#socket) {
      this.#socket.onmessage = this.#socket.onclose = null;
      this.#socket.close();
    }
    this.#socket = new WebSocket(`ws://${location.host}/ws`);
    this.#dialled = Date.now();
    this.#open = false;
    // The quickest status so far ties the server's clock to ours. One that has
    // waited in a queue is then seen to be old.
    let offset = Infinity;
    let last = Date.now();
    this.#socket.onclose = () => {
      this.#open = false;
      this.onEvent("status");
    };
    this.#socket.onmessage = (message) => {
      const event = JSON.parse(message.data);
      if (event.format !== format) return location.reload();
      const first = !this.#open;
      const anew = first || event.job !== this.#job;
      if (event.type === "status") {
        const [now, uptime] = [Date.now(), 1000 * event.data.uptime_s];
        offset = Math.min(offset + clockDrift * (now - last), now - uptime);
        [last, this.#made] = [now, uptime + offset];
      }
      [this.#job, this.#open] = [event.job, true];
      this.live = { ...(anew ? {} : this.live), [event.type]: event.data };
      this.onEvent(anew ? undefined : event.type);
      if (first) this.onOpen();
    };
  }
}

/**
 * Asks the server, with a POST if there is a body. It throws the server's message.
 * @template T
 * @param {string} route
 * @param {object} [body]
 * @returns {Promise<T>}
 */
export async function ask(route, body) {
  const response = await fetch(`/api/${route}`, body && { method: "POST", body: JSON.stringify(body) }).catch(() => {
    throw new Error("hbtest does not answer");
  });
  const isJSON = response.headers.get("Content-Type") === "application/json";
  const answer = isJSON ? await response.json() : { error: await response.text() };
  if (!response.ok) throw new Error(answer.error);
  return answer.data;
}
