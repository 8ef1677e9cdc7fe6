import { groupBy } from '../../lib/group-by.ts';
import { counted } from '../../lib/words.ts';
import { needsAttention, type Finding, type RiskReport } from '../../responses/risks.ts';
import { section } from '../output.ts';

const MOST_OF_A_KIND = 10;
const HOW_TO_ACCEPT =
  "A risk that is meant can be accepted: set the collection's property acceptedRisks to its kind, with COLLECTIONPROP.";

export function checkReport({
  findings,
  notes,
  startingConfiguration,
}: RiskReport & { notes: readonly string[] }): string[] {
  const pressing = findings.filter(needsAttention).length;
  const entries = [...groupBy(findings, ({ severity, kind }) => `${severity} ${kind}`)].flatMap(([title, alike]) => [
    ...alike.slice(0, MOST_OF_A_KIND).map(describeFinding),
    ...(alike.length > MOST_OF_A_KIND
      ? [`${title}: and ${alike.length - MOST_OF_A_KIND} more, which --json lists.`]
      : []),
  ]);
  return [
    pressing > 0
      ? `${counted(pressing, 'risk')} ${pressing === 1 ? 'needs' : 'need'} attention.`
      : 'No risk that needs attention was found.',
    ...section('Risks', entries),
    ...section('Notes', [...notes, ...(pressing > 0 ? [HOW_TO_ACCEPT] : [])]),
    ...section('A configuration to start with, for POST /api/cluster/autoscaling', [
      JSON.stringify(startingConfiguration, null, 2),
    ]),
  ];
}

export function describeFinding({ severity, kind, message, fix }: Finding): string {
  return [`${severity} ${kind}: ${message}`, ...fix.split('\n')].join('\n').replaceAll('\n', '\n    ');
}
