import { expect, test } from 'vitest';
import { createLog } from '../../../src/cli/serve/log.ts';
import { loadSettings } from '../../../src/settings/load.ts';

test('an error brings its words, code and cause into the log, and no secret', () => {
  const env = { ZK_HOST: 'zk', AUTOSCALER_LOG_FORMAT: 'json', AUTOSCALER_WRITE_TOKEN: 'hunter2-"token' };
  const lines: string[] = [];
  const log = createLog(loadSettings({ flags: {}, env, file: undefined }), { write: (line) => void lines.push(line) });
  const cause = Object.assign(new Error('No way to https://me:hunter2@chat.test/hunter2?hunter2'), { code: 'E1' });
  const err = Object.assign(new Error('Bad hunter2-"token', { cause }), { headers: { authorization: 'hunter2' } });

  log.child({ trigger: 'lost' }).error({ err }, `Failed: ${err.message}`);
  log.error({ err: { password: 'hunter2' } }, 'Failed');

  expect(lines.join()).not.toContain('hunter2');
  expect(JSON.parse(lines[0] ?? '')).toMatchObject({
    msg: 'Failed: Bad [hidden]',
    err: {
      stack: expect.stringContaining('log.test.ts'),
      cause: { message: 'No way to https://chat.test', code: 'E1' },
    },
  });
});
