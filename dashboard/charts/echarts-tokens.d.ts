declare module 'echarts/lib/visual/tokens.js' {
  const tokens: { color: Record<string, string> };
  export default tokens;
}
