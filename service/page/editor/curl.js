// The page's request as a command for a POSIX shell.

import { apiKey } from "../api.js";

// Nothing is special between single quotes, so only the quote itself needs care.
const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

export function curlCommand(body) {
  const parts = [
    `curl ${quoted(new URL("v1/designs", document.baseURI).href)}`,
    // Commands get pasted into chats and notebooks: the key itself stays out.
    apiKey() && '-H "Authorization: Bearer $TAPSMITH_API_KEY"',
    "-H 'Content-Type: application/json' -H 'Prefer: wait=60'",
    `--data-raw ${quoted(body)}`,
  ];
  return parts.filter(Boolean).join(" \\\n  ");
}
