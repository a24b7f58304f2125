/** Anything else could be a wildcard, or end the line of NATS's protocol. */
const TOKEN = /^[\w-]{1,128}$/;

export function checkedToken(text: string): string {
  if (!TOKEN.test(text)) throw new Error(`${JSON.stringify(text)} cannot be part of a NATS subject`);
  return text;
}

export interface Subjects {
  readonly everyone: string;
  /** For finding out whether NATS passes the others. */
  readonly trial: string;
  of(id: string): string;
}

export function subjectsOf(installation: string): Subjects {
  const root = `moim.${checkedToken(installation)}`;
  return { everyone: `${root}.all`, trial: `${root}.trial`, of: (id) => `${root}.to.${id}` };
}
