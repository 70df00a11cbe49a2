// Runs in the browser, as a chat client would: it shows an app in a sandboxed frame and passes its tool calls on.
import { AppBridge, PostMessageTransport } from '@modelcontextprotocol/ext-apps/app-bridge';

/** What the MCP Apps specification allows an app that asks for nothing. */
const POLICY =
  "default-src 'none'; script-src 'self' 'unsafe-inline'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; media-src 'self' data:; connect-src 'none'";

globalThis.heard = { links: [], forModel: [] };

globalThis.showApp = async (html: string, result, theme: 'light' | 'dark') => {
  const frame = document.body.appendChild(document.createElement('iframe'));
  frame.sandbox.add('allow-scripts');
  frame.style.cssText = 'width: 100%; border: 0';
  const capabilities = { serverTools: {}, openLinks: {}, updateModelContext: { text: {} } };
  const hostContext = { theme, availableDisplayModes: ['inline', 'fullscreen'] };
  const bridge = new AppBridge(null, { name: 'host', version: '1' }, capabilities, { hostContext });
  bridge.oncalltool = (params) => globalThis.callTool(params);
  bridge.onopenlink = async ({ url }) => globalThis.heard.links.push(url) && {};
  bridge.onupdatemodelcontext = async (params) => globalThis.heard.forModel.push(params) && {};
  bridge.onsizechange = ({ height }) => frame.style.setProperty('height', `${height}px`);
  bridge.oninitialized = async () => {
    await bridge.sendToolInput({ arguments: {} });
    await bridge.sendToolResult(result);
  };
  await bridge.connect(new PostMessageTransport(frame.contentWindow, frame.contentWindow));
  frame.srcdoc = html.replace('<head>', `<head><meta http-equiv="Content-Security-Policy" content="${POLICY}">`);
};
