import type { Data } from '../support/gql.js';
import type { ModelApi } from './scripted-model.js';

const parts = (content: Data): Data[] => (typeof content === 'string' ? [{ text: content }] : content);

function seenIn(content: Data, imageType: string) {
  return {
    text: parts(content)
      .map(({ text = '' }) => text)
      .join('\n'),
    images: parts(content).filter(({ type }) => type === imageType).length,
  };
}

/** OpenAI's Responses API, for Codex. */
export const responses: ModelApi = {
  isTurn: (path) => path.endsWith('/responses'),
  resultIn: ({ input }, id) =>
    seenIn(input.find(({ call_id, output }) => call_id === id && output).output, 'input_image'),
  events(_request, call) {
    const item = call
      ? {
          type: 'function_call',
          call_id: call.id,
          namespace: 'mcp__stash',
          name: call.tool,
          arguments: JSON.stringify(call.args),
        }
      : { type: 'message', role: 'assistant', content: [{ type: 'output_text', text: 'Done.' }] };
    return [
      { type: 'response.created', response: { id: 'response' } },
      { type: 'response.output_item.done', item },
      { type: 'response.completed', response: { id: 'response' } },
    ];
  },
};

/** Anthropic's Messages API, for Claude Code. */
export const messages: ModelApi = {
  isTurn: (path, { tools }) => !path.includes('count_tokens') && tools?.length > 0,
  resultIn(request, id) {
    const blocks = request.messages.flatMap(({ content }) => parts(content));
    return seenIn(blocks.find(({ tool_use_id }) => tool_use_id === id).content, 'image');
  },
  events({ model }, call) {
    const usage = { input_tokens: 1, output_tokens: 1 };
    const [content_block, delta] = call
      ? [
          { type: 'tool_use', id: call.id, name: `mcp__stash__${call.tool}`, input: {} },
          { type: 'input_json_delta', partial_json: JSON.stringify(call.args) },
        ]
      : [
          { type: 'text', text: '' },
          { type: 'text_delta', text: 'Done.' },
        ];
    const message = { id: `msg_${call?.id}`, type: 'message', role: 'assistant', model, content: [], usage };
    return [
      { type: 'message_start', message },
      { type: 'content_block_start', index: 0, content_block },
      { type: 'content_block_delta', index: 0, delta },
      { type: 'content_block_stop', index: 0 },
      { type: 'message_delta', delta: { stop_reason: call ? 'tool_use' : 'end_turn' }, usage },
      { type: 'message_stop' },
    ];
  },
};

/** Google's Gemini API, for Gemini CLI. */
export const generateContent: ModelApi = {
  isTurn: (path) => path.includes(':streamGenerateContent'),
  resultIn({ contents }) {
    const last = contents.at(-1).parts;
    const { response, parts: nested = [] } = last.find((part: Data) => part.functionResponse).functionResponse;
    return {
      text: response.output ?? response.error,
      images: [...last, ...nested].filter((part) => part.inlineData).length,
    };
  },
  events(_request, call) {
    const part = call ? { functionCall: { name: `mcp_stash_${call.tool}`, args: call.args } } : { text: 'Done.' };
    return [{ candidates: [{ content: { role: 'model', parts: [part] }, finishReason: 'STOP' }] }];
  },
};
