/**
 * What a webhook is sent. Chat services limit the size of a message, so they get a short summary. Errors quote other
 * people's data, so it goes only where a service reads no markup, links or mentions.
 */
import { count, printable } from '../common/words.js';
import type { WebhookFormat } from '../model/notification.js';
import type { RunReport } from '../plan/report.js';
import { renderReport } from './render.js';
import { summarise } from './summary.js';

/** These two keep a message within Slack's 3,000 characters a block, and Teams' 28 KB in all. */
const MAX_PARAGRAPHS = 8;
const MAX_PARAGRAPH_LENGTH = 500;

/** Tells the incoming webhooks of Slack and Teams by their addresses. A Power Automate flow may take any body, so it gets JSON. */
export function formatOfUrl(url: string): WebhookFormat {
  if (/^https:\/\/hooks\.slack(-gov)?\.com\/services\//i.test(url)) return 'slack';
  return /^https:\/\/[\w.-]+\.webhook\.office\.com\//i.test(url) ? 'teams' : 'json';
}

function shortened(text: string): string {
  const characters = [...printable(text)];
  return characters.length > MAX_PARAGRAPH_LENGTH
    ? `${characters.slice(0, MAX_PARAGRAPH_LENGTH - 1).join('')}…`
    : characters.join('');
}

/** Sums a run up with its failures first, then its notes and its outcomes. */
function paragraphsOf(report: RunReport): string[] {
  const { failures, notes, lines } = summarise(report);
  const all = [
    ...failures.map(({ title, message, hint }) => `${title}\n${message}\n${hint}`),
    ...notes,
    ...lines.map(({ job, outcome, dates, counts }) => [`${job} ${outcome}`, dates, counts].filter(Boolean).join(', ')),
  ];
  const leftOut =
    all.length > MAX_PARAGRAPHS ? `Its report has ${count(all.length - MAX_PARAGRAPHS, 'more line')}.` : '';
  return [...all.slice(0, MAX_PARAGRAPHS).map(shortened), `Run ${report.runId}. ${leftOut}`.trim()];
}

function slackMessage(subject: string, paragraphs: readonly string[]): object {
  const plain = (text: string): object => ({ type: 'plain_text', text, emoji: false });
  return {
    // Slack shows this text in its notifications. A subject holds only a pipeline's name and counts.
    text: subject,
    blocks: [subject, ...paragraphs].map((text) => ({ type: 'section', text: plain(text) })),
  };
}

/** An Adaptive Card is the one form that both Workflows and the older connectors take. */
function teamsMessage(subject: string, paragraphs: readonly string[]): object {
  // Teams reads Markdown in a TextBlock, but not in a TextRun.
  const plain = (text: string, weight: string): object => ({
    type: 'RichTextBlock',
    inlines: [{ type: 'TextRun', text, weight }],
  });
  const body = [plain(subject, 'Bolder'), ...paragraphs.map((text) => plain(text, 'Default'))];
  return {
    type: 'message',
    attachments: [
      {
        contentType: 'application/vnd.microsoft.card.adaptive',
        contentUrl: null,
        content: { type: 'AdaptiveCard', version: '1.2', body },
      },
    ],
  };
}

/** Returns the value to post as JSON. */
export function webhookBody(format: WebhookFormat, pipeline: string, report: RunReport): object {
  const { subject } = renderReport(pipeline, report);
  if (format === 'json') return { pipeline, text: subject, report };
  return (format === 'slack' ? slackMessage : teamsMessage)(subject, paragraphsOf(report));
}
