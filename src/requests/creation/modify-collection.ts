import { z } from 'zod';
import { collectionSetting } from '../../cluster/cluster.ts';
import { ofCollection, refuse } from '../input/accepted-params.ts';
import { collectionName, collectionNamed } from '../input/look-up.ts';
import { parseParams, without } from '../input/params.ts';
import type { Job } from '../job.ts';
import { requestFor } from '../planning.ts';
import { Workflow } from '../workflow.ts';
import { breachesOf } from './breaches.ts';
import { supposing } from './layout.ts';
import { checkSettings, SETTING_NAMES, settingsIn, storeSettings, withSettings } from './settings.ts';

const SOLR_ATTRIBUTE = /^(replicationFactor|collection\.configName|readOnly|perReplicaState|property\..+)$/;

/** As in Solr 8, new settings move nothing: they bind later placements, and what they find is a violation. */
export const modifyCollection: Job = {
  action: 'MODIFYCOLLECTION',

  async run(context) {
    const { params } = context;
    const name = await collectionName(context, parseParams(z.object(ofCollection), params));
    const settings = settingsIn(params);
    const isForSolr = settings.size === 0 || params.some(([key]) => SOLR_ATTRIBUTE.test(key));

    const planningInput = context.planningInput();
    const collection = collectionNamed(planningInput.cluster, name);
    if (context.saved && context.saved.collectionId !== collection.id)
      refuse(`${name} was deleted and created anew meanwhile.`);
    checkSettings(planningInput, collection, settings);
    const after = withSettings(collection, settings);
    const stuck = [...settings.keys()].find(
      (key) => settings.get(key) === '' && !Object.hasOwn(after.properties, key) && collectionSetting(after, key),
    );
    if (stuck) refuse(`'${stuck}' cannot be cleared: it stands in ${name}'s state.json. Give it another value.`);

    if (!context.dryRun) {
      const workflow = new Workflow(context);
      await workflow.note({ collectionId: collection.id });
      // Solr goes first, so that a request that it refuses changes nothing.
      const forSolr = without(params, ...SETTING_NAMES, 'action', 'collection', 'followAliases');
      const call = {
        command: 'MODIFYCOLLECTION',
        collection: name,
        params: [['collection', name], ...forSolr],
      } as const;
      if (isForSolr) await workflow.call('modify', call);
      await storeSettings(workflow, collection, settings);
    }
    const request = requestFor(supposing(planningInput, after), { sharing: true });
    const { misplaced, lacking } = await context.compute(breachesOf(request, name));
    const warnings = settings.size > 0 ? [...misplaced, ...lacking].map(({ breach }) => breach) : [];
    return { ...(context.dryRun && { dryRun: true }), ...(warnings.length > 0 && { warnings }) };
  },
};
