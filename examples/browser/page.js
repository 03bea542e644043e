import { createAuditor, webhookOutput } from 'auditline/browser';
import { taxonomy } from './taxonomy.yaml';

const auditor = createAuditor({
  taxonomy,
  appName: 'reports-web',
  // The partition is the signed-in user's id.
  outputs: { server: webhookOutput({ url: '/audit', partition: 'u7', flushInterval: '1s' }) },
});
const report = auditor.with({ target_id: 'q3' });

report.emit('report_viewed', {});

document.querySelector('#export').addEventListener('click', async () => {
  // Once this resolves, the record outlives the tab, and the export may begin.
  await report.commit('report_exported', { file_type: 'csv' });
});

setInterval(() => {
  document.querySelector('#status').textContent = JSON.stringify(auditor.health().outputs.server, null, 2);
}, 250);
