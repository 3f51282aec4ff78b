// Plotly knows no time zones. So a time axis counts the run's seconds, and is labelled here with the
// scenario's wall clock: the reader's own zone plays no part, and a day may have 23 or 25 hours.
"use strict";

const clock = JSON.parse(document.getElementById("clock").textContent);
const DAY = 86400;
const MONTH = 30 * DAY;
const SPACINGS = [
  ...[1, 5, 15, 30], ...[1, 2, 5, 15, 30].map((n) => n * 60), ...[1, 2, 3, 6, 12].map((n) => n * 3600),
  ...[1, 2, 7, 14].map((n) => n * DAY), ...[1, 2, 3, 6, 12, 60, 240].map((n) => n * MONTH),
];

// `wall` is what the clocks show, in seconds since 1970.
function words(wall) {
  const [weekday, day, month, year, time] = new Date(wall * 1000).toUTCString().replace(",", "").split(" ");
  return { weekday, day: Number(day), month, year, time: time.endsWith(":00") ? time.slice(0, 5) : time };
}

// Each of `clock.zones` is a span with one offset from UTC, in which the clocks show `seconds + shift`.
function moment(seconds) {
  const zone = clock.zones.findLast((zone) => zone.from <= seconds);
  const { weekday, day, month, year, time } = words(seconds + zone.shift);
  return `${weekday} ${day} ${month} ${year}, ${time} ${zone.name}`;
}

function roundTimes(from, to, spacing) {
  const unit = spacing < MONTH ? spacing : DAY;
  const origin = 4 * DAY; // a Monday
  const found = [];
  for (let wall = Math.ceil((from - origin) / unit) * unit + origin; wall <= to; wall += unit) {
    const date = new Date(wall * 1000);
    const months = date.getUTCFullYear() * 12 + date.getUTCMonth();
    if (spacing < MONTH || (date.getUTCDate() === 1 && months % (spacing / MONTH) === 0)) found.push(wall);
  }
  return found;
}

function ticks([from, to], most) {
  const spacing = SPACINGS.find((spacing) => (to - from) / spacing <= most) ?? SPACINGS.at(-1);
  const tickvals = [];
  const ticktext = [];
  let before;
  clock.zones.forEach((zone, n) => {
    const last = Math.min(to, (clock.zones[n + 1]?.from ?? Infinity) - 1);
    for (const wall of roundTimes(Math.max(from, zone.from) + zone.shift, last + zone.shift, spacing)) {
      if (wall - zone.shift - tickvals.at(-1) < 0.6 * spacing) continue; // the repeated hour has no room
      const { day, month, year, time } = words(wall);
      const date = `${day} ${month}`;
      const [upper, lower] = spacing < DAY ? [time, date] : [spacing < MONTH ? date : month, year];
      tickvals.push(wall - zone.shift);
      ticktext.push(lower === before ? upper : `${upper}<br>${lower}`);
      before = lower;
    }
  });
  // Hovering exactly on a tick would show its short label, so each stands a fraction of a pixel aside.
  const aside = (to - from) / 5000;
  return { tickvals: tickvals.map((at) => (at + aside < to ? at + aside : at - aside)), ticktext };
}
