import { readFile } from 'node:fs/promises';
import type { FastifyInstance } from 'fastify';
import { RequestFailure } from '../../requests/job.ts';

const BUILT = new URL('../../../dist/ui/', import.meta.url);
const FILES = [
  { path: '/', file: 'index.html', type: 'text/html', summary: 'The dashboard' },
  { path: '/app.js', file: 'app.js', type: 'text/javascript', summary: "The dashboard's script" },
  { path: '/app.css', file: 'app.css', type: 'text/css', summary: "The dashboard's styles" },
];
const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; " +
  "base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/** The files hold no data, so they need no credentials: the page asks for those itself. */
export function addDashboardRoutes(app: FastifyInstance): void {
  for (const { path, file, type, summary } of FILES) {
    app.get(path, { schema: { summary }, config: { access: 'open' } }, async (_request, reply) => {
      const content = await readFile(new URL(file, BUILT)).catch(() => {
        throw new RequestFailure(404, 'The dashboard has not been built. Run: npm run build');
      });
      return reply.type(`${type}; charset=utf-8`).header('content-security-policy', POLICY).send(content);
    });
  }
}
