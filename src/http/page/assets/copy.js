for (const button of document.querySelectorAll('button.copy')) {
  button.addEventListener('click', async () => {
    const code = button.parentElement.querySelector('code');
    // Where the browser withholds the clipboard, the text is at least selected.
    const outcome = await navigator.clipboard.writeText(code.textContent).then(
      () => 'Copied',
      () => (getSelection().selectAllChildren(code), 'Selected'),
    );
    button.textContent = document.getElementById('announcer').textContent = outcome;
    setTimeout(() => (button.textContent = 'Copy'), 1500);
  });
}
