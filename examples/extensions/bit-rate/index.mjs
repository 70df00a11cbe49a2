// A keeper rule that prefers the higher bit rate, and a check for files that are starved of it.
// To have the rule decide before `codec` and `size`, set resolve.rule_order to ["resolution", "bit_rate"].
export default ({ defineExtension, z }) =>
  defineExtension({
    name: 'bit-rate',
    version: '1.0.0',
    config: z.strictObject({
      tolerance: z.number().min(0).max(1).default(0.1),
      least_bits_per_second: z.number().positive().default(1_000_000),
    }),
    activate({ config, addKeeperRule, addCheck }) {
      addKeeperRule({
        name: 'bit_rate',
        survivors(copies) {
          const best = Math.max(...copies.map(({ file }) => file.bit_rate));
          return copies.filter(({ file }) => file.bit_rate >= best * (1 - config.tolerance));
        },
      });
      addCheck({
        name: 'low_bit_rate',
        severity: 'info',
        description: 'Scenes with a file of a low bit rate.',
        async *run({ matching }) {
          yield await matching('scene', { bit_rate__lt: config.least_bits_per_second });
        },
      });
    },
  });
