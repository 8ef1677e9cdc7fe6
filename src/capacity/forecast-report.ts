import type { Cluster, Instant } from '../cluster/cluster.ts';
import { diskForecasts } from '../load/forecast/disk-growth.ts';
import { forecastOf, type Forecast } from '../load/forecast/forecast.ts';
import { DAY_SLOTS, SLOT_MS, slotStart, type Series } from '../load/forecast/series.ts';
import type { ForecastReport } from '../responses/forecast.ts';
import type { LoadHistory } from './records.ts';

export function forecastReport(history: LoadHistory, cluster: Cluster | undefined, now: Instant): ForecastReport {
  const forecast = forecastOf(history.cpu);
  const slotsFrom = (start: Instant) => Array.from({ length: DAY_SLOTS }, (_, index) => start + index * SLOT_MS);
  const ahead = forecast && { until: forecast.from + forecast.values.length * SLOT_MS, values: forecast.values };
  return {
    state: !forecast ? 'learning' : forecast.isTrusted ? 'active' : 'stoodDown',
    reason: wordState(forecast),
    rhythm: forecast?.rhythm ?? null,
    error: forecast?.error ?? null,
    sameAsNowError: forecast?.sameAsNowError ?? null,
    slotMs: SLOT_MS,
    lastDay: slotsFrom(slotStart(now) - DAY_SLOTS * SLOT_MS).map((at) => ({
      at,
      cpu: valueAt(history.cpu, at),
      nodes: valueAt(history.nodes, at),
    })),
    nextDay: ahead ? slotsFrom(slotStart(now)).map((at) => ({ at, cpu: valueAt(ahead, at) })) : [],
    disks: cluster ? diskForecasts(history.disks, cluster, now) : [],
  };
}

function valueAt({ until, values }: Series, at: Instant): number | null {
  const value = values[values.length - (until - at) / SLOT_MS] ?? null;
  return value && Number(value.toPrecision(4));
}

function wordState(forecast: Forecast | undefined): string {
  if (!forecast) return 'There is no forecast until the load has been known for a day and three hours.';
  const percent = (fraction: number) => `${(100 * fraction).toFixed(1)}%`;
  const score = `An hour ahead, the ${forecast.rhythm} forecast has been off by ${percent(forecast.error)}, and "same as now" by ${percent(forecast.sameAsNowError)}.`;
  return forecast.isTrusted ? score : `${score} It adds no capacity until it does better.`;
}
