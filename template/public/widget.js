// This runs on your customers' pages. The braces keep its names apart from theirs.
{
  const comments = new URL('/api/comments', document.currentScript.src);
  const answer = document.createElement('p');
  answer.setAttribute('role', 'status');

  const ask = async (method) => {
    try {
      // This works like fetch, and adds the user's token.
      const response = await SilentToken.client.fetch(comments, { method });
      return await response.json();
    } catch (error) {
      return error.code === 'login_required' ? 'Sign in first.' : error.message;
    }
  };

  const makeButton = (label, method) => {
    const button = document.createElement('button');
    button.textContent = label;
    button.onclick = async () => (answer.textContent = await ask(method));
    return button;
  };

  // One user's answer must not stay on the page for the next.
  document.addEventListener('silent-token-signed-in', () => (answer.textContent = ''));
  document.addEventListener('silent-token-signed-out', () => (answer.textContent = ''));

  const buttons = document.createElement('p');
  buttons.append(makeButton('Read', 'GET'), makeButton('Delete', 'DELETE'));
  document.currentScript.after(buttons, answer);
}
