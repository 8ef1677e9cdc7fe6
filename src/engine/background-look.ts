import { messageOf } from '../lib/errors.ts';
import { tryingAgain } from '../lib/words.ts';

/** Work that a tick starts and does not wait for, one turn at a time. */
export class BackgroundLook {
  /** Why the last turn failed, if it did. */
  fault: string | undefined;
  private isLooking = false;

  /** `subject` begins a sentence, as in `The restarts`. */
  constructor(
    private readonly subject: string,
    private readonly look: () => Promise<void>,
  ) {}

  /** Does nothing while a turn is under way. */
  start(): void {
    if (!this.isLooking) void this.lookAndReport();
  }

  private async lookAndReport(): Promise<void> {
    this.isLooking = true;
    try {
      await this.look();
      this.fault = undefined;
    } catch (error) {
      this.fault = `${this.subject} cannot be followed: ${tryingAgain(messageOf(error))}.`;
    }
    this.isLooking = false;
  }
}
