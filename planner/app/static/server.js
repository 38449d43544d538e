// Requests to the app. Each lane holds one, and a new one ends the old, so a late answer is never shown.

const STOPPED = "The app cannot be reached. If it was stopped, run `effortplan app` again.";
const lanes = new Map();

export function cancel(lane) {
  lanes.get(lane)?.abort();
  lanes.delete(lane);
}

/** Passes on each message of the reply. Resolves to whether the request was still wanted at its end. */
export async function post(lane, url, body, hear) {
  cancel(lane);
  const own = new AbortController();
  lanes.set(lane, own);
  for await (const message of messages(url, body, own.signal)) {
    if (own.signal.aborted) break;
    hear(message);
  }
  return !own.signal.aborted;
}

async function* messages(url, body, signal) {
  try {
    const response = await fetch(url, { method: "POST", body, signal });
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    for (let chunk; !(chunk = await reader.read()).done; ) {
      const lines = (rest + chunk.value).split("\n");
      rest = lines.pop();
      yield* lines.filter(Boolean).map((line) => JSON.parse(line));
    }
  } catch {
    yield { error: STOPPED };
  }
}
