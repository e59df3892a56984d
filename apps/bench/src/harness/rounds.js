const FEWEST_ROUNDS = 3;

/**
 * Gives every contender one `turn` a round, so that a slow spell of the machine falls on all alike.
 * Returns, by contender, what its turns gave in the rounds after the warm-up.
 * The plan's `warmUp` and `timed` each end after their `rounds` or their `seconds`, whichever comes first.
 */
export async function interleave(settings, { title, contenders, plan, turn, afterRound }) {
  if (!process.stderr.isTTY) console.error(title);
  const play = async (stage, round, players, take) => {
    showProgress(`${title}: ${stage} ${round + 1}`);
    for (const contender of orderFor(round, players)) await take(contender);
    await afterRound?.();
  };

  // Each has an equal share of the time, so that the slowest do not cut short the warm-up of the rest.
  const warmUp = settings.quick ? { rounds: 1 } : plan.warmUp;
  const left = new Map(contenders.map((contender) => [contender, msOf(warmUp) / contenders.length]));
  for (let round = 0; round < warmUp.rounds; round++) {
    const cold = contenders.filter((contender) => left.get(contender) > 0);
    if (cold.length === 0) break;
    await play('warm-up', round, cold, async (contender) => {
      const start = performance.now();
      await turn(contender);
      left.set(contender, left.get(contender) - (performance.now() - start));
    });
  }

  const fixed = settings.rounds ?? (settings.quick ? 2 : undefined);
  const timed = fixed ? { rounds: fixed } : plan.timed;
  const end = performance.now() + msOf(timed);
  const samples = new Map(contenders.map((contender) => [contender, []]));
  for (let round = 0; round < timed.rounds && (round < FEWEST_ROUNDS || performance.now() < end); round++)
    await play('round', round, contenders, async (contender) =>
      samples.get(contender).push(await turn(contender)),
    );
  showProgress('');
  return samples;
}

const msOf = ({ seconds = Infinity }) => seconds * 1000;

/** The median, and half of the interquartile range as a share of it. */
export function summarize(samples) {
  const ordered = samples.toSorted((a, b) => a - b);
  const quantile = (share) => {
    const at = share * (ordered.length - 1);
    const [below, above] = [ordered[Math.floor(at)], ordered[Math.ceil(at)]];
    return below + (above - below) * (at % 1);
  };
  const median = quantile(0.5);
  return { median, spread: (quantile(0.75) - quantile(0.25)) / 2 / median };
}

/** The median of several runs' figures, and half of their range as a share of it. */
export function acrossRuns(values) {
  const { median } = summarize(values);
  const [least, most] = [Math.min(...values), Math.max(...values)];
  return { median, least, most, spread: (most - least) / 2 / median };
}

/** Each contender takes each place in turn, and follows both of its neighbours. */
function orderFor(round, contenders) {
  const first = Math.floor(round / 2) % contenders.length;
  const rotated = [...contenders.slice(first), ...contenders.slice(0, first)];
  return round % 2 === 0 ? rotated : rotated.reverse();
}

function showProgress(line) {
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${line}`);
}
