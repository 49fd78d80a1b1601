// The doubtful values that a `suspect_value` warning names.

/** Each one's `series`, `period`, `value` and `expected`; none for any other warning. */
export const suspectsIn = ({ code, series, values = [] }) =>
  code === "suspect_value" ? values.map((value) => ({ series, ...value })) : [];

/** Whether `suspectsIn` has all that the warning says. A long list is cut short. */
export const isSpeltOut = (warning) => suspectsIn(warning).length > 0 && !warning.more;
