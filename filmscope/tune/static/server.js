// Requests to the server. Each action is the method of that name in _session.py.

export async function ask(action, request = {}) {
  let response;
  try {
    response = await fetch(action + location.search, { method: "POST", body: JSON.stringify(request) });
  } catch {
    throw new Error("The server does not answer. Check that filmscope tune, and any ssh tunnel, is still running.");
  }
  if (!response.ok) throw new Error(await response.text());
  if (response.headers.get("Content-Type") !== "application/json") return unpackFrame(await response.arrayBuffer());
  const reply = await response.json();
  if (reply.error) throw new Error(reply.error);
  return reply;
}

// The reverse of packed_frame in _replies.py.
function unpackFrame(buffer) {
  const length = new DataView(buffer).getUint32(0, true);
  const frame = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  frame.levels = new { uint8: Uint8Array, uint16: Uint16Array, float32: Float32Array }[frame.kind](buffer, 4 + length);
  for (const film of frame.films) {
    for (const [name, text] of Object.entries(film.arrays)) {
      film[name] = new Float32Array(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
    }
    for (const name of ["wall", "interface"]) {
      const flat = film[name];
      film[name] = film.pixel.map((_, i) => [flat[2 * i], flat[2 * i + 1]]);
    }
  }
  return frame;
}

// A function that starts `work`, or, while it runs, has it run once more. So a dragged slider builds no queue.
export function coalesced(work) {
  let running = null;
  let again = false;
  return () => {
    again = true;
    running ??= (async () => {
      try {
        while (again) {
          again = false;
          await work(() => again);
        }
      } finally {
        running = null;
      }
    })();
    return running;
  };
}
