// Days as PostgreSQL writes them. It has no year 0, so its 1 BC is the year 0 of a `Date`.
const DAY = 86_400_000;
const FORM = /^(\d{4,7})-(\d\d)-(\d\d)( BC)?$/;

/** Midnight in UTC. Undefined for any other text, and past the last `Date`. */
export function startOfDay(day: string): Date | undefined {
  const [, year, month, date, era] = FORM.exec(day) ?? [];
  const start = new Date(0);
  start.setUTCFullYear(era ? 1 - Number(year) : Number(year), Number(month) - 1, Number(date));
  return start.getUTCDate() === Number(date) && Number(year) > 0 ? start : undefined;
}

/** Days since 1970. */
export function dayNumber(day: string): number | undefined {
  const start = startOfDay(day);
  return start && start.getTime() / DAY;
}

/** The day of a moment in UTC. */
export function dayText(moment: Date): string {
  const year = moment.getUTCFullYear();
  const rest = moment.toISOString().slice(-20, -14);
  return `${String(year < 1 ? 1 - year : year).padStart(4, '0')}${rest}${year < 1 ? ' BC' : ''}`;
}
