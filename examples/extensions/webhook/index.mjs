// Posts each applied change: ids and counts, and no library text. signature.mjs has the check that a receiver needs.
import { sign } from './signature.mjs';

export default ({ defineExtension, z }) =>
  defineExtension({
    name: 'webhook',
    version: '1.0.0',
    config: z.strictObject({
      url: z.url({ protocol: /^https?$/ }),
      secret_env: z.string().default('STASHAPP_WEBHOOK_SECRET'),
    }),
    activate({ config, on }) {
      const secret = process.env[config.secret_env];
      if (!secret) throw new Error(`Set ${config.secret_env} to the secret that the receiver has.`);
      on('change', async (change) => {
        const body = JSON.stringify(change);
        const timestamp = String(Math.floor(Date.now() / 1000));
        const response = await fetch(config.url, {
          method: 'POST',
          headers: {
            'content-type': 'application/json',
            'x-stashapp-timestamp': timestamp,
            'x-stashapp-signature': sign(secret, timestamp, body),
          },
          body,
          redirect: 'error',
          signal: AbortSignal.timeout(5000),
        });
        await response.body?.cancel();
        if (!response.ok) throw new Error(`The receiver answered ${response.status}.`);
      });
    },
  });
