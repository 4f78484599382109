// Ask the API again and again, one request at a time.

const PATIENCE_MS = 10000;

class Refusal extends Error {
  /** `answer` is the daemon's own account of it, if there is one. */
  constructor(status, answer) {
    super(`HTTP ${status}`);
    this.status = status;
    this.answer = answer;
  }
}

export function address(name, query) {
  const url = new URL(`api/v1/${name}`, location.href);
  url.search = new URLSearchParams(query);
  url.username = url.password = ""; // A wall screen's address may hold them, and fetch refuses that.
  return url;
}

/** Polls until `stop`. `query` is a function; both callbacks also get the time of asking. */
export function poll(name, query, everyMs, onAnswer, onFailure) {
  let timer;
  let request;

  function stop() {
    clearTimeout(timer);
    request?.abort();
    request = null;
  }

  async function ask() {
    stop();
    const own = (request = new AbortController());
    const asked = { wallMs: Date.now(), steadyMs: performance.now() };
    timer = setTimeout(() => own.abort(), PATIENCE_MS);
    try {
      const response = await fetch(address(name, query()), { signal: own.signal, cache: "no-store" });
      if (!response.ok) throw new Refusal(response.status, await response.json().catch(() => null));
      const answer = await response.json();
      if (request === own) onAnswer(answer, asked);
    } catch (error) {
      if (request === own) onFailure(error, asked);
    }
    if (request !== own) return;
    clearTimeout(timer);
    timer = setTimeout(ask, everyMs);
  }

  ask();
  return { stop, now: ask };
}
