import { useState } from 'preact/hooks';
import { identityResponse, type Identity } from '../responses/status.ts';
import { read, setAuthorization } from './api.ts';
import { refreshAll } from './use-polled.ts';
import { Failure, Panel } from './widgets.tsx';

export function Login({ schemes }: Pick<Identity, 'schemes'>) {
  const [error, setError] = useState<Error>();
  async function logIn(form: HTMLFormElement) {
    const field = (name: string) => form.querySelector<HTMLInputElement>(`[name=${name}]`)?.value ?? '';
    const pair = new TextEncoder().encode(`${field('user')}:${field('password')}`);
    setAuthorization(
      field('token') ? `Bearer ${field('token').trim()}` : `Basic ${btoa(String.fromCharCode(...pair))}`,
    );
    const identity = await read(identityResponse, 'GET', 'api/whoami').catch(() => undefined);
    if (identity && identity.access !== 'none') return refreshAll();
    setAuthorization(undefined);
    setError(new Error('The daemon does not accept these credentials.'));
  }
  return (
    <main class="narrow">
      <Panel title="Log in">
        <form class="fields" onSubmit={(event) => (event.preventDefault(), void logIn(event.currentTarget))}>
          {schemes.includes('basic') && (
            <>
              <label>
                User <input name="user" autocomplete="username" />
              </label>
              <label>
                Password <input name="password" type="password" autocomplete="current-password" />
              </label>
            </>
          )}
          {schemes.includes('bearer') && (
            <label>
              {schemes.length > 1 ? 'Or a token' : 'Token'} <input name="token" type="password" autocomplete="off" />
            </label>
          )}
          <Failure error={error} />
          <button class="primary">Log in</button>
        </form>
      </Panel>
    </main>
  );
}
