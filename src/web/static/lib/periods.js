// Arithmetic on the API's periods: 2016, 2016-Q1, 2016-01 and 2016-01-29.

const MILLISECONDS_A_DAY = 86_400_000;
const DAYS_A_YEAR = 365.25;
const PERIODS_A_YEAR = { yearly: 1, quarterly: 4, monthly: 12, weekly: 52.18, business_daily: 260.9, daily: 365.25 };
/** The server's horizon for a request that names none. */
export const USUAL_HORIZON = { yearly: 4, quarterly: 4, monthly: 12, weekly: 52, business_daily: 30, daily: 30 };
/** Two weekends: fewer cannot show a habit. */
const FEWEST_WEEKEND_DAYS = 4;

export const yearOf = (period) => period.slice(0, 4);

/** The period's first day, counted from 1970. */
export function dayOf(period) {
  const firstMonth = (_, quarter) => String(3 * quarter - 2).padStart(2, "0");
  return Date.parse(period.replace(/Q(\d)/, firstMonth)) / MILLISECONDS_A_DAY;
}

/** How many periods `to` lies after `from`; for business days, to within one or two. */
export function periodsBetween(from, to, frequency) {
  const years = (dayOf(to) - dayOf(from)) / DAYS_A_YEAR;
  return Math.round(years * PERIODS_A_YEAR[frequency]);
}

const isWeekend = (day) => [0, 6].includes(new Date(day * MILLISECONDS_A_DAY).getUTCDay());

/** Whether a daily series has a value on under half of its Saturdays and Sundays. */
export function lacksMostWeekends({ frequency, start, end, observations }) {
  if (frequency !== "daily") return false;
  const first = dayOf(start);
  const days = Array.from({ length: dayOf(end) - first + 1 }, (_, step) => first + step);
  const weekendDays = days.filter(isWeekend).length;
  const quoted = observations.filter(({ period }) => isWeekend(dayOf(period))).length;
  return weekendDays >= FEWEST_WEEKEND_DAYS && 2 * quoted < weekendDays;
}
