import { join } from 'node:path';
import { readDocument, remove, writeDocument } from '../storage/folder.js';

const APPROVAL_FORMAT = 1;
const VALID_FOR_MS = 60 * 60 * 1000;

export type Answer = 'accept' | 'decline' | 'no_answer';

export interface Question {
  /** What a yes would be for: a plan's id, or a digest of a call. */
  subject: string;
  text: string;
  /** A yes deletes files, so it takes more than a click that a client could make by itself. */
  deletesFiles?: boolean;
}

/** Puts a question to a person, by a way that the model cannot answer. It always comes back. */
export type Ask = (question: Question) => Promise<Answer>;

function approvalPath(stateFolder: string, planId: string): string {
  return join(stateFolder, 'approvals', `${planId}.json`);
}

/** Only for code that has just had a person's yes to this plan's preview. */
export function grantApproval(stateFolder: string, planId: string): void {
  writeDocument(approvalPath(stateFolder, planId), APPROVAL_FORMAT, { expires_at: Date.now() + VALID_FOR_MS });
}

export function hasApproval(stateFolder: string, planId: string): boolean {
  const approval = readDocument<{ expires_at: number }>(approvalPath(stateFolder, planId), APPROVAL_FORMAT);
  return approval !== undefined && approval.expires_at > Date.now();
}

/** Called when a run ends. A run that crashed has not ended, so finishing it needs no second yes. */
export function spendApproval(stateFolder: string, planId: string): void {
  remove(approvalPath(stateFolder, planId));
}
