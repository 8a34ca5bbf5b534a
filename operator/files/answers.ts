/** The HTTP status codes with which the workspace's pod answers, besides 200 with content and 500 with a message. */
export const ANSWERS = { done: 204, unauthorized: 403, superseded: 409, stale: 412, full: 507 } as const;
