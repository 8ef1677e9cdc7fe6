import { counted, listed } from '../../lib/words.ts';
import { activeChildrenOf, parentLeaderOf, whyNotReplaced } from '../child-shards.ts';
import { ourShard, type Entry } from '../entry.ts';
import type { DocumentCheck, Observation } from '../observation.ts';
import { advance, failed, hold, succeeded, wait, type Step } from '../step.ts';

/** How long the check may be impossible before that is an alert. It is still tried afterwards. */
const AWAIT_CHECK_FOR_MS = 60_000;
const MOST_IDS_NAMED = 3;

/**
 * Safety rule 4. The children are active, and are checked for the parent's documents. Until they pass, the entry stays
 * in the journal, where it keeps every other operation off the parent.
 */
export function whileVerifying(entry: Entry, seen: Observation): Step {
  const view = ourShard(entry, seen.view);
  if (!view)
    return failed(entry.failure ?? 'someone deleted the parent before the children were checked for its documents');
  if (entry.failure) {
    return hold(`${entry.failure}. The parent is kept: index what is missing again, then delete the parent yourself`);
  }

  const { documents } = seen;
  const obstacle = whyNotReplaced(view, seen.probes);
  if (obstacle !== undefined || !documents || 'error' in documents) {
    const silence = parentLeaderOf(view, seen.probes)
      ? 'they have not answered'
      : 'the parent has no leader that answers';
    const cause = obstacle ?? (documents && 'error' in documents ? documents.error : silence);
    const note = `the children cannot be checked for the parent's documents yet: ${cause}`;
    return seen.now - (entry.splitEndedAt ?? 0) < AWAIT_CHECK_FOR_MS ? wait(note) : hold(note);
  }

  const { sampled, missing } = documents;
  if (missing.length > 0 && !deletesExplain(documents)) {
    const examples = missing.slice(0, MOST_IDS_NAMED).map((id) => JSON.stringify(id));
    const byQuery = documents.children.some(({ deletesByQuery }) => deletesByQuery > 0)
      ? ' (they have taken a delete by query, which may account for that)'
      : '';
    const failure = `the children lack ${missing.length} of ${counted(sampled, 'document')} sampled from the parent, such as ${examples.join(', ')}${byQuery}`;
    return advance(entry, { failure }, failure);
  }
  const children = listed(activeChildrenOf(view).map(({ name }) => name));
  const deleted = missing.length > 0 ? `, but for ${missing.length} that deletes account for` : '';
  return succeeded(
    `${children} are active, and hold the ${counted(sampled, 'document')} sampled from the parent${deleted}`,
  );
}

/**
 * A delete that came after the split reaches only the children. It never excuses a child that has none of the sample,
 * and a delete by query excuses nothing, since Solr does not say what it removed.
 */
function deletesExplain({ missing, children }: DocumentCheck): boolean {
  if (children.some(({ found }) => found === 0)) return false;
  return missing.length <= children.reduce((sum, { deletesById }) => sum + deletesById, 0);
}
