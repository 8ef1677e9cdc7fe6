import { defineConfig } from 'vite';

// The daemon serves exactly these three files: see src/http/routes/dashboard.ts.
export default defineConfig({
  root: 'src/ui',
  base: './',
  logLevel: 'warn',
  build: {
    outDir: '../../dist/ui',
    emptyOutDir: true,
    modulePreload: false,
    rolldownOptions: { output: { entryFileNames: 'app.js', assetFileNames: 'app[extname]' } },
  },
});
