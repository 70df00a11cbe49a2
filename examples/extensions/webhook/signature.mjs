import { createHmac, timingSafeEqual } from 'node:crypto';

/** The time stamp is signed too, so that an old request cannot be sent again as new. */
export function sign(secret, timestamp, body) {
  return `sha256=${createHmac('sha256', secret).update(`${timestamp}.`).update(body).digest('hex')}`;
}

/** For the receiver. `body` is the request's bytes as they came, and `headers` has lower-case names, as in node:http. */
export function verify(secret, headers, body, { toleranceSeconds = 300, now = Date.now() } = {}) {
  const timestamp = String(headers['x-stashapp-timestamp']);
  if (!/^\d+$/.test(timestamp) || Math.abs(now / 1000 - Number(timestamp)) > toleranceSeconds) return false;
  const expected = Buffer.from(sign(secret, timestamp, body));
  const given = Buffer.from(String(headers['x-stashapp-signature']));
  return given.length === expected.length && timingSafeEqual(given, expected);
}
