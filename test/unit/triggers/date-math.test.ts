import fc from 'fast-check';
import { expect, test } from 'vitest';
import { addSteps, applySteps, InvalidDate, parseSteps, parseZone } from '../../../src/triggers/scheduled/date-math.ts';
import { cronSlots, everySlots, type Slot, type Slots } from '../../../src/triggers/scheduled/slots.ts';

test.each([
  ['2030-03-31T10:20:30Z', '+1MONTH', 'UTC', '2030-04-30T10:20:30Z'],
  ['2028-02-29T00:00:00Z', '-1YEARS', 'UTC', '2027-02-28T00:00:00Z'],
  ['2030-05-17T10:20:30Z', '/DATE+1DAY+3HOURS-5MILLIS', 'UTC', '2030-05-18T02:59:59.995Z'],
  ['2030-05-17T10:20:30Z', '/YEAR', 'GMT+05:30', '2029-12-31T18:30:00Z'],
  ['2030-05-17T10:20:30Z', '/DAY', 'GMT-0800', '2030-05-17T08:00:00Z'],
  ['2030-03-30T11:00:00Z', '+24HOURS', 'Europe/Paris', '2030-03-31T10:00:00Z'],
  ['2030-03-30T01:30:00Z', '+1DAY', 'Europe/Paris', '2030-03-31T01:30:00Z'],
  ['2030-10-26T00:30:00Z', '+1DAY', 'Europe/Paris', '2030-10-27T00:30:00Z'],
  ['2030-10-28T01:30:00Z', '-1DAY', 'Europe/Paris', '2030-10-27T00:30:00Z'],
])('%s%s in %s is %s', (from, steps, zone, result) => {
  expect(addSteps(Date.parse(from), parseSteps(steps), parseZone(zone))).toBe(Date.parse(result));
});

test.each([
  ['1DAY', /a step .* at character 1$/],
  ['+1DAY +1HOUR', /a step .* at character 6$/],
  ['+1day', /DAYS.* at character 3$/],
  ['+1DAY+2WEEKS', /DAYS.* at character 8$/],
  ['+1.5HOURS', /at character 3$/],
  ['+DAY', /whole number .* at character 2$/],
  ['+2147483648DAYS', /whole number up to 2147483647/],
  ['/1DAY', /without a number at character 2$/],
  ['+1DAY'.repeat(100_000), /after 50 steps, at character 251$/],
])('bad date math %# is refused with its place', (text, message) => {
  expect(() => parseSteps(text)).toThrow(message);
});

const UNIT_MS = { DAY: 86_400_000, HOURS: 3_600_000, MINUTE: 60_000, SECONDS: 1000, MILLI: 1 };
const evenSteps = fc.array(
  fc.tuple(fc.option(fc.integer({ min: -20, max: 90 }), { freq: 3 }), fc.constantFrom(...Object.entries(UNIT_MS))),
  { minLength: 1, maxLength: 4 },
);
const written = (steps: [number | null, [string, number]][]) =>
  steps.map(([amount, [unit]]) => (amount === null ? '/' : amount < 0 ? amount : `+${amount}`) + unit).join('');

test('steps up to a day agree with plain arithmetic', () => {
  const property = fc.property(evenSteps, fc.integer({ min: 1e12, max: 4e12 }), (steps, from) => {
    const sum = steps.reduce((at, [amount, [, ms]]) => (amount === null ? at - (at % ms) : at + amount * ms), from);
    expect(applySteps(from, parseSteps(written(steps)))).toBe(sum);
  });
  fc.assert(property, { seed: 5 });
});

/** The slots after `start`, by walking; jumping from the first to any of them must land on it. */
function walk(slots: Slots, start: Slot, count: number): string[] {
  const walked: Slot[] = [];
  for (let slot = slots.after(start); slot && walked.length < count; slot = slots.after(slot)) walked.push(slot);
  for (const { at } of walked) expect(slots.latest(walked[0] ?? start, at).at).toBe(at);
  return walked.map(({ at }) => new Date(at).toISOString().slice(5, 16));
}

test('any `every` is either refused, or advances and can be jumped along', () => {
  const property = fc.property(evenSteps, fc.integer({ min: 1e12, max: 4e12 }), (steps, at) => {
    const parsed = parseSteps(written(steps));
    const first = applySteps(at, parsed);
    const build = () => everySlots(parsed, parseZone('UTC'));
    if (applySteps(first, parsed) <= first) expect(build).toThrow(InvalidDate);
    else expect(walk(build(), { at, wall: at }, 6)).toHaveLength(6);
  });
  fc.assert(property, { seed: 5 });
});

test.each([
  ['2030-03-29', ['03-30T01:30', '03-31T01:30', '04-01T00:30']],
  ['2030-10-25', ['10-26T00:30', '10-27T00:30', '10-28T01:30']],
])('02:30 in Paris comes once a day across the change after %s', (day, expected) => {
  const paris = parseZone('Europe/Paris');
  const wall = Date.parse(`${day}T02:30:00Z`);
  const start = { wall, at: wall - 3_600_000 };
  expect(walk(everySlots(parseSteps('+1DAY'), paris), start, 3)).toEqual(expected);
  expect(walk(cronSlots('30 2 * * *', paris), start, 3)).toEqual(expected);
});

test('the slots of a repeated hour have all come during its second pass', () => {
  const slots = everySlots(parseSteps('+10MINUTES'), parseZone('Europe/Paris'));
  const first = { wall: Date.parse('2030-10-27T02:00:00Z'), at: Date.parse('2030-10-27T00:00:00Z') };
  const latest = slots.latest(first, Date.parse('2030-10-27T01:10:00Z'));
  expect(slots.after(latest)?.at).toBe(Date.parse('2030-10-27T02:00:00Z'));
});
