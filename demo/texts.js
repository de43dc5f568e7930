/** These are the words for the API's scopes on the consent page, in each of the broker's languages. */
export const TEXTS = {
  en: {
    'scope.comments:read': 'Read comments',
    'scope.comments:write': 'Write and delete comments',
  },
  de: {
    'scope.comments:read': 'Kommentare lesen',
    'scope.comments:write': 'Kommentare schreiben und löschen',
  },
  es: {
    'scope.comments:read': 'Leer comentarios',
    'scope.comments:write': 'Escribir y eliminar comentarios',
  },
  fr: {
    'scope.comments:read': 'Lire les commentaires',
    'scope.comments:write': 'Écrire et supprimer des commentaires',
  },
  ja: {
    'scope.comments:read': 'コメントの閲覧',
    'scope.comments:write': 'コメントの投稿と削除',
  },
  pt: {
    'scope.comments:read': 'Ler comentários',
    'scope.comments:write': 'Escrever e excluir comentários',
  },
};

const API_TEXTS = {
  en: 'Access to Acme Comments on your behalf',
  de: 'Zugriff auf Acme Comments in Ihrem Namen',
  es: 'Acceso a Acme Comments en tu nombre',
  fr: 'L’accès à Acme Comments en votre nom',
  ja: 'あなたに代わって Acme Comments にアクセスする権限',
  pt: 'Acesso ao Acme Comments em seu nome',
};

/** An API's text is named after its URL, which is another one at each start of the demo. */
export function textsWithApi(apiUrl) {
  const texts = structuredClone(TEXTS);
  for (const [language, text] of Object.entries(API_TEXTS)) texts[language][`api.${apiUrl}`] = text;
  return texts;
}
