import { describe, expect, it } from 'vitest';
import { parseRelaxedJson } from '../../../../src/autoscaling/json/relaxed-json.ts';
import { parseRules, rulesAsWritten } from '../../../../src/placement/rules.ts';
import { rulesOf } from '../../../support/policy-examples.ts';

const preferences = (list: string) =>
  parseRules(Object.fromEntries(parseRelaxedJson(`cluster-preferences: [${list}]`)));

describe('a rule', () => {
  it.each([
    [`{replica:'#EQUAL', sysprop.zone:'#ANY'}`, `Did you mean '#EACH'?`],
    [`{replicas:1, node:'#ANY'}`, `Did you mean 'replica'?`],
    [`{replica:1, freeDisk:'>1'}`, `Did you mean 'freedisk'?`],
    [`{replica:1, sysprops.zone:a}`, `Did you mean 'sysprop.zone'?`],
    [`{replica:'#EQAUL', node:'#ANY'}`, `Did you mean '#EQUAL'?`],
    [`{replica:1, shard:'#each'}`, `Did you mean '#EACH'?`],
    [`{replica:1, type:PUL}`, `Did you mean 'PULL'?`],
    [`{replica:1, diskType:sdd}`, `Did you mean 'ssd'?`],
    [`{replica:1, nodeset:{port:1}, put:each}`, `Did you mean 'on-each-node'?`],
    [`{node:'#ANY'}`, 'needs a count'],
    [`{replica:1, node:a, nodeset:{port:1}}`, 'one selector'],
    [`{replica:1, totaldisk:'>1'}`, `'totaldisk' is not`],
    [`{replica:1, '__proto__':1}`, `'__proto__' is not`],
    ...['-1', `'-1'`, 'many', `'#ANY'`, '[1,2]', `'1-'`, `'!1-2'`, `'!1.5'`, `'<5%'`, `'101%'`, 'null', `''`].map(
      (count) => [`{replica:${count}}`, `'replica' cannot be`],
    ),
    [`{replica:'#EQUAL', host:h}`, 'several buckets'],
    [`{replica:'#EQUAL', nodeset:[a,b]}`, 'list of objects'],
    [`{replica:'#ALL', node:'#ANY'}`, 'one bucket'],
    [`{cores:'#ALL'}`, `Only 'replica'`],
    [`{cores:1, host:h}`, 'not with host'],
    [`{cores:'#EQUAL', node:a}`, 'several buckets'],
    [`{replica:1, port:65536}`, 'from 1 to 65535'],
    [`{replica:1, ip_1:256}`, 'from 0 to 255'],
    [`{replica:1, sysLoadAvg:'>101'}`, 'from 0 to 100'],
    [`{replica:1, heapUsage:'>50%'}`, `only 'freedisk'`],
    [`{replica:1, freedisk:'#EACH'}`, 'no # word'],
    [`{replica:1, 'metrics:solr.jvm':1}`, 'REGISTRY:NAME'],
    [`{replica:1, host:[a]}`, 'at least 2'],
    [`{replica:1, host:[a,'']}`, 'empty'],
    [`{replica:1, host:[a,'!b']}`, `take no '!'`],
    [`{replica:1, freedisk:[1,2]}`, 'no array'],
    [`{replica:1, nodeset:{host:a, port:1}}`, 'one key'],
    [`{replica:1, nodeset:{host:'#EACH'}}`, 'stand alone'],
    [`{replica:1, nodeset:[{host:a},{host:b}]}`, 'only with #EQUAL'],
    [`{replica:'#EQUAL', nodeset:[{host:a},b]}`, 'not both'],
    [`{replica:'#EQUAL', nodeset:[{host:a},{port:1}]}`, 'same key'],
    [`{replica:'#EQUAL', nodeset:[{host:a},{host:b}], put:'on-each-node'}`, `no 'put'`],
    ['7', 'must be an object'],
  ])('%s is refused: %s', (rule, cause) => {
    expect(() => parseRules(rulesOf(rule))).toThrow(cause);
  });

  it('is named in its error, as is every other bad one', () => {
    expect(() => parseRules(rulesOf('{node:a}', '{cores:1}'))).toThrow(
      /^Rule {"node":"a"} in the cluster policy is not valid\..* Rule {"cores":1} in policy "p" is not valid\..*cluster policy\.$/,
    );
  });

  it.each([
    [`{replica:0, heapUsage:'>0.9'}`, 'that is 90%'],
    [`{replica:0, freedisk:'<9'}`, 'Solr 8 included'],
    [`{replica:1, host:[a,b]}`, 'counted alone'],
    [`{cores:1, node:'a:1_solr'}`, 'tested every node'],
    [`{replica:0, node:db1}`, 'not a full node name'],
    [`{replica:'3-1', port:1}`, 'never be met'],
    [`{replica:1, port:1, strict:yes}`, 'makes the rule soft'],
    [`{replica:1, port:1, put:'on-each-node'}`, 'no effect'],
    [`{replica:'<2', node:'#ANY'}`, 'whole collection'],
    [`{replica:0, sysprop.rack:4}`, 'compared as text'],
  ])('%s draws the warning: %s', (rule, warning) => {
    expect(parseRules(rulesOf(rule)).warnings.join()).toContain(warning);
  });

  it('that means what it says draws no warning, and is kept as written', () => {
    const written = rulesOf(`{cores:'<9', node:'#ANY'}`, `{replica:'#EQUAL', shard:'#EACH', sysprop.zone:'#EACH'}`);
    const { rules, warnings } = parseRules(written);
    expect([rulesAsWritten(rules), warnings]).toEqual([written, []]);
  });
});

describe('preferences', () => {
  it.each([
    ['{minimize:cores, maximize:freedisk}', 'either'],
    ['{minimise:cores}', `Did you mean 'minimize'?`],
    ['{minimize:core}', `Did you mean 'cores'?`],
    ['{minimize:sysLoadAvg, precision:101}', 'from 0 to 100'],
    ['{minimize:cores, precision:-1}', 'from 0 to'],
    ['{minimize:cores} {maximize:cores}', 'already in the list'],
  ])('%s are refused: %s', (list, cause) => {
    expect(() => preferences(list)).toThrow(cause);
  });

  it.each([
    ['{maximize:freedisk}', 'Solr 8 compared cores first'],
    ['{maximize:cores}', 'busiest'],
    ['{minimize:cores, precision:2.5}', 'whole number 2'],
  ])('%s draw the warning: %s', (list, warning) => {
    expect(preferences(list).warnings.join()).toContain(warning);
  });
});
