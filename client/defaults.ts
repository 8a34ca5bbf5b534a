export const DEFAULT_STATE_DIR = '.parzen';
export const DEFAULT_MANIFEST = 'job.yaml';
export const DEFAULT_PORT = 7279;
