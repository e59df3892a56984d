/**
 * Gives every contender one `turn` a round, so that a slow spell of the machine falls on all alike.
 * Returns, by contender, what its turns gave in the rounds after the warm-up.
 */
export async function interleave(settings, { title, contenders, plan, turn, afterRound }) {
  const warmUp = settings.quick ? 1 : plan.warmUp;
  const rounds = settings.rounds ?? (settings.quick ? 2 : plan.rounds);
  const samples = new Map(contenders.map((contender) => [contender, []]));
  if (!process.stderr.isTTY) console.error(`${title}: ${warmUp} to warm up, ${rounds} timed`);

  for (let round = 0; round < warmUp + rounds; round++) {
    const isTimed = round >= warmUp;
    const stage = isTimed ? `round ${round - warmUp + 1}/${rounds}` : `warm-up ${round + 1}/${warmUp}`;
    showProgress(`${title}: ${stage}`);
    for (const contender of orderFor(round, contenders)) {
      const sample = await turn(contender);
      if (isTimed) samples.get(contender).push(sample);
    }
    await afterRound?.();
  }
  showProgress('');
  return samples;
}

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
