import { hash } from 'node:crypto';

/** 96 bits. Stored state depends on these values, so they can never change. */
export function digest(text: string): string {
  return hash('sha256', text, 'base64url').slice(0, 16);
}

/** A name as one part of an id: itself if it is short and plain, which compresses well, or else its digest. */
export function idPart(name: string): string {
  return /^[\w-]{1,40}$/.test(name) ? name : `~${digest(name)}`;
}

/** The same for key text. Only a key that is a string goes without the `~`, so `1` and `'1'` differ. */
export function keyIdPart(key: string): string {
  if (/^"[\w-]{1,40}"$/.test(key)) return key.slice(1, -1);
  return /^[\w-]{1,15}$/.test(key) ? `~${key}` : `~${digest(key)}`;
}
